#include "engine/export/time_product.h"

#include <gtest/gtest.h>

#include "tests/support/shields.h"

namespace twirl {
namespace {

TEST(TimeProduct, MatchesTheReference) {
  for (int seed = 0; seed < 80; ++seed) {
    testing::Dice dice(seed);
    auto problem = testing::random_problem(
        dice, seed == 0 ? testing::WorldShape{.states = 3000} : testing::random_shape(dice));
    if (seed == 0) {  // large enough for threads
      problem = {problem.world, parse_formula("[A]^[0,5] * [H^1 B]^[0,5]"), Deadlines::relaxed,
                 Restart::in_place, 8};
    }
    const auto shield =
        testing::shield_for(problem, testing::random_settings(dice, problem.horizon));
    ASSERT_TRUE(build_time_product(*shield) == build_time_product_reference(*shield)) << seed;
  }
}

}  // namespace
}  // namespace twirl
