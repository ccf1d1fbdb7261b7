#pragma once

#include <span>
#include <string>
#include <string_view>

namespace twirl {

// The candidate fewest edits away, letter case aside, a near match first; empty if there are none.
std::string nearest(std::string_view name, std::span<const std::string> candidates);

// Whether some candidate is a likely slip away, or it and the name hold one another.
bool has_near_match(std::string_view name, std::span<const std::string> candidates);

// "; did you mean 'x'?", or nothing if there are no candidates.
std::string did_you_mean(std::string_view name, std::span<const std::string> candidates);

}  // namespace twirl
