#include "engine/report/blocks.h"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <set>

namespace twirl {
namespace {

using Blocks = std::vector<std::vector<std::size_t>>;

TEST(ColumnBlocks, RepeatTheKeysWhileTheyAreNarrow) {
  EXPECT_EQ(column_blocks(std::vector<double>{1, 3, 6, 7}, 2, 1, 20), (Blocks{{0, 1, 2, 3}}));
  EXPECT_EQ(column_blocks(std::vector<double>{1, 3, 6, 8}, 2, 1, 20),
            (Blocks{{0, 1, 2}, {0, 1, 3}}));
  EXPECT_EQ(column_blocks(std::vector<double>{1, 9, 6, 8}, 2, 1, 20), (Blocks{{0, 1, 2}, {0, 3}}));
}

RC_GTEST_PROP(ColumnBlocks, HoldEveryColumnAndFitUnlessOneColumnCannot, ()) {
  const auto whole =
      *rc::gen::nonEmpty(rc::gen::container<std::vector<int>>(rc::gen::inRange(1, 39)));
  const std::vector<double> widths(whole.begin(), whole.end());
  const auto keys = *rc::gen::inRange<std::size_t>(0, widths.size() + 1);
  std::set<std::size_t> seen;
  for (const auto& block : column_blocks(widths, keys, 2, 80)) {
    double width = -2;
    for (const std::size_t column : block) width += widths[column] + 2;
    RC_ASSERT(width <= 80);
    seen.insert(block.begin(), block.end());
  }
  RC_ASSERT(seen.size() == widths.size());
}

}  // namespace
}  // namespace twirl
