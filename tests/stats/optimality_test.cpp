#include "engine/stats/optimality.h"

#include <gtest/gtest.h>

#include <cmath>

namespace twirl {
namespace {

TEST(Optimality, AShareNeedsAPositiveOptimumAndNoLoss) {
  EXPECT_EQ(share_of(3, 4), 0.75);
  EXPECT_EQ(share_of(0, 4), 0);
  EXPECT_TRUE(std::isnan(share_of(-1, 4)));
  EXPECT_TRUE(std::isnan(share_of(0, 0)));
  EXPECT_TRUE(std::isnan(share_of(-26, -13)));  // twice the loss is not 200%
}

TEST(Optimality, FarMeansTheSameAtAnyScaleAndSign) {
  for (const double scale : {1e-20, 1.0, 1e20}) {
    EXPECT_TRUE(is_far_below(7 * scale, 10 * scale));
    EXPECT_FALSE(is_far_below(9 * scale, 10 * scale));
    EXPECT_TRUE(is_far_below(-17 * scale, -13 * scale));
    EXPECT_FALSE(is_far_below(-14 * scale, -13 * scale));
  }
  EXPECT_TRUE(is_far_below(-1, 0));
  EXPECT_FALSE(is_far_below(0, 0));
  EXPECT_FALSE(is_far_below(kNotComputed, 1));
}

}  // namespace
}  // namespace twirl
