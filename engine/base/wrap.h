#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace twirl {

inline constexpr std::size_t kTerminalColumns = 80;

// `lead` and then `text`, broken at blanks to fit a terminal, with no line end after the last line.
// Later lines begin with `indent` blanks. A word longer than a line stays whole.
std::string wrapped(std::string_view lead, std::string_view text, std::size_t indent);

}  // namespace twirl
