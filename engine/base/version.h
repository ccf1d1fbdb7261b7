#pragma once

#include <cstdint>
#include <string_view>

namespace twirl {

// Raise it with any change that makes a study and seed give another run. Saved runs are put
// together only if they agree on it, whatever their versions.
inline constexpr std::uint64_t kResultsRevision = 1;

std::string_view version();
std::string_view build_description();  // compiler and build type

}  // namespace twirl
