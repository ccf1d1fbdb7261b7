#include "engine/base/wrap.h"

#include <algorithm>

#include "engine/base/text.h"

namespace twirl {
namespace {

std::size_t characters_in(std::string_view text) {
  std::size_t count = 0;
  for (; !text.empty(); ++count) take_character(text);
  return count;
}

}  // namespace

std::string wrapped(std::string_view lead, std::string_view text, std::size_t indent) {
  std::string lines(lead);
  std::size_t column = characters_in(lead);
  for (bool first = true; !text.empty(); first = false) {
    const std::size_t blanks = std::min(text.find_first_not_of(' '), text.size());
    std::string_view piece = text.substr(0, text.find(' ', blanks));  // a word, after its blanks
    text.remove_prefix(piece.size());
    if (!first && column + characters_in(piece) > kTerminalColumns) {
      piece.remove_prefix(blanks);
      lines.append("\n").append(indent, ' ');
      column = indent;
    }
    lines += piece;
    column += characters_in(piece);
  }
  return lines;
}

}  // namespace twirl
