#include "engine/report/blocks.h"

#include <numeric>

namespace twirl {

std::vector<std::vector<std::size_t>> column_blocks(std::span<const double> widths,
                                                    std::size_t keys, double gap, double room) {
  const auto width_of = [&](const std::vector<std::size_t>& columns) {
    double width = -gap;
    for (const std::size_t column : columns) width += widths[column] + gap;
    return width;
  };
  std::vector<std::size_t> repeated(keys);
  std::iota(repeated.begin(), repeated.end(), 0);
  if (width_of(repeated) > room / 2) repeated.resize(1);

  std::vector<std::vector<std::size_t>> blocks{repeated};
  for (std::size_t column = repeated.size(); column < widths.size(); ++column) {
    const bool full = width_of(blocks.back()) + gap + widths[column] > room;
    if (full && blocks.back().size() > repeated.size()) blocks.push_back(repeated);
    blocks.back().push_back(column);
  }
  return blocks;
}

}  // namespace twirl
