#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "engine/pipeline/stage_cache.h"

namespace twirl {

// Says which shielded configurations are not guaranteed, why, and what would help; empty if all
// are. Of those whose reasons differ only in their numbers, it spells out the first.
std::string guarantee_warning(const Study& study,
                              const std::map<std::uint64_t, Assessment>& assessments);

}  // namespace twirl
