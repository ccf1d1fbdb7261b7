// Warnings about a study that is valid, but probably not what its writer meant.
#pragma once

#include "engine/study/keys.h"

namespace twirl {

// Keys with no effect, and sweeps by accident. Throws InputError for a key that fits no world.
void review_keys(const Keys& keys, Study& study);

// Each task, in each world that it is set in. The worlds must be built.
void review_tasks(const Keys& keys, Study& study);

}  // namespace twirl
