// Splits a table that is too wide into blocks of columns, to be set one under the other.
#pragma once

#include <cstddef>
#include <span>
#include <vector>

namespace twirl {

// The first `keys` columns name a row, so each block repeats them. Where that would take over half
// the room, later blocks repeat the first column alone. A block has at least one new column.
std::vector<std::vector<std::size_t>> column_blocks(std::span<const double> widths,
                                                    std::size_t keys, double gap, double room);

}  // namespace twirl
