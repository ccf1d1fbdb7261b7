// From a study's document to its configurations.
#pragma once

#include <memory>

#include "engine/study/study.h"
#include "engine/world/files.h"

namespace twirl {

// Fills in all of `study` but its name and source. With a `world`, the document gives none.
void expand(const Node& root, Files& files, const std::shared_ptr<const World>& world,
            Study& study);

}  // namespace twirl
