// From the keys of one point of a sweep to a checked configuration.
#pragma once

#include <memory>

#include "engine/study/keys.h"

namespace twirl {

// `formula` with the avoidance and the slack that the keys give, or itself if they give neither.
std::shared_ptr<const Formula> with_task_keys(std::shared_ptr<const Formula> formula, Keys& keys);

// Sets what the keys give, drops what does not apply, and checks the settings against each other.
// `has_intervals` is of the world, which need not be built yet.
void configure(Configuration& configuration, Keys& keys, bool has_intervals);

}  // namespace twirl
