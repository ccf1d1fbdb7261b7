#include <gtest/gtest.h>

#include <cmath>

#include "engine/export/time_product.h"
#include "engine/shield/robust_masks.h"
#include "engine/verify/assessment.h"
#include "engine/verify/induction.h"
#include "engine/verify/optimum.h"
#include "tests/support/shields.h"

namespace twirl {
namespace {

Assessment assessed(const Shield& shield) {
  const Product& product = *shield.product;
  return assess_shield(shield, testing::distances_for(product, shield.settings), Dynamics(product),
                       Dynamics(product, knowledge_of(*product.world, shield.settings)));
}

// The least expectation within the intervals: sort the successors, and fill the lowest first.
double least_expectation(const Knowledge& known, TransitionId first,
                         std::span<const double> ahead) {
  std::vector<std::pair<double, double>> value_and_room;
  double expected = 0, rest = 1;
  for (std::size_t i = 0; i < ahead.size(); ++i) {
    const double lower = known.lower[first + i];
    expected += lower * ahead[i];
    rest -= lower;
    value_and_room.emplace_back(ahead[i],
                                (known.upper.empty() ? 1 : known.upper[first + i]) - lower);
  }
  std::ranges::sort(value_and_room);
  for (const auto& [value, room] : value_and_room) {
    expected += std::clamp(rest, 0.0, room) * value;
    rest -= room;
  }
  return expected;
}

// Plain value iteration on the written-out time-product, where the latch is part of the state.
// With a discount it counts rewards, and otherwise acceptance. Gives a value per possible start.
std::vector<double> solve_explicitly(const Shield& shield, const Knowledge& known, double sign,
                                     std::optional<double> discount = {}) {
  const Product& product = *shield.product;
  const std::vector<TimeLayer> layers = build_time_product(shield);
  std::vector<double> next;
  for (const auto key : layers.back().key)
    next.push_back(!discount && product.accepting(key.state()));
  for (Step step = shield.horizon; step-- > 0;) {
    const TimeLayer& layer = layers[step];
    std::vector<double> value(layer.key.size(), -sign * 1e9);
    for (std::size_t s = 0; s < value.size(); ++s) {
      for (ChoiceId c = layer.first_choice[s]; c < layer.first_choice[s + 1]; ++c) {
        const TransitionId first = product.first_transition[layer.product_choice[c]] +
                                   product.transition_shift(layer.key[s].state());
        std::vector<double> ahead;
        for (auto i = layer.first_transition[c]; i < layer.first_transition[c + 1]; ++i) {
          const double later = next[layer.successor[i]];
          ahead.push_back(discount ? product.world->reward[first + ahead.size()] + *discount * later
                                   : later);
        }
        value[s] = sign * std::max(sign * value[s], sign * least_expectation(known, first, ahead));
      }
    }
    next = value;
  }
  return next;
}

TEST(Figures, AgreeWithValueIterationOnTheWrittenOutTimeProduct) {
  for (int seed = 0; seed < 100; ++seed) {
    SCOPED_TRACE(seed);
    testing::Dice dice(seed);
    const auto problem = testing::random_problem(dice, {.intervals = seed % 3 == 0});
    const auto shield =
        testing::shield_for(problem, testing::random_settings(dice, problem.horizon));
    const Product& product = *shield->product;
    const Figures figures = assessed(*shield).figures;
    const Knowledge truth{problem.world->probability, problem.world->probability};
    const Knowledge known = knowledge_of(*problem.world, shield->settings);
    const auto start = std::ranges::find(product.possible_starts, product.starts.front()) -
                       product.possible_starts.begin();
    EXPECT_NEAR(figures.worst_case, std::ranges::min(solve_explicitly(*shield, truth, -1)), 1e-12);
    EXPECT_NEAR(figures.certificate, std::ranges::min(solve_explicitly(*shield, known, -1)), 1e-12);
    EXPECT_NEAR(figures.best_case, solve_explicitly(*shield, truth, 1)[start], 1e-12);
    EXPECT_NEAR(optimal_return(*shield, Dynamics(product), Objective::reward, 0.9),
                solve_explicitly(*shield, truth, 1, 0.9)[start], 1e-10);
    EXPECT_LE(figures.certificate, figures.worst_case + 1e-12);
  }
}

TEST(Guarantee, LatchedCertifiesPrDesWheneverTheorem1sConditionHolds) {
  int tried = 0, paper_fell_short = 0;
  for (int seed = 0; seed < 1200; ++seed) {
    testing::Dice dice(seed);
    const auto problem = testing::random_problem(dice, {.states = dice.between(2, 12)});
    ShieldSettings settings{ShieldKind("latched"), dice.real(0.1, 0.2), dice.real(0.3, 0.95)};
    const Assessment latched = assessed(*testing::shield_for(problem, settings));
    if (!latched.theorem_1) continue;
    ++tried;
    ASSERT_GE(latched.figures.certificate, *settings.pr_des - 1e-9) << seed;
    ASSERT_TRUE(latched.figures.guaranteed) << seed;
    settings.kind = ShieldKind("paper");
    paper_fell_short +=
        assessed(*testing::shield_for(problem, settings)).figures.guaranteed ? 0 : 1;
  }
  EXPECT_GT(tried, 150);
  EXPECT_GT(paper_fell_short, 5) << "the models are too easy to tell the shields apart";
}

TEST(Guarantee, IntervalCertifiesPrDesWheneverVMeetsItsThresholdAtTheStarts) {
  int one_shot = 0, multi_shot = 0;
  for (int seed = 0; seed < 700; ++seed) {
    testing::Dice dice(seed);
    const auto problem =
        testing::random_problem(dice, {.states = dice.between(2, 12), .intervals = seed % 2 == 0});
    ShieldSettings settings{ShieldKind("interval"), dice.real(0.1, 0.2), dice.real(0.3, 0.95)};
    if (seed % 3 == 0 && problem.horizon > 1)
      settings.checkpoints = {problem.horizon / 2, problem.horizon};
    const auto shield = testing::shield_for(problem, settings);
    if (shield->least_start_value < shot_threshold(settings)) continue;
    ++(settings.checkpoints.empty() ? one_shot : multi_shot);
    ASSERT_GE(assessed(*shield).figures.certificate, *settings.pr_des - 1e-9) << seed;
  }
  EXPECT_GT(one_shot, 100);
  EXPECT_GT(multi_shot, 40);
}

TEST(Guarantee, TheAdversarysPolicyAttainsTheWorstCase) {
  for (int seed = 0; seed < 60; ++seed) {
    testing::Dice dice(seed);
    const auto problem = testing::random_problem(dice, {});
    const auto shield =
        testing::shield_for(problem, testing::random_settings(dice, problem.horizon));
    const Dynamics truth(*shield->product);
    const Adversary adversary = find_adversary(*shield, truth);
    // Even the best use of what the policy still allows does no better.
    EXPECT_NEAR(satisfaction(adversary.policy, truth, kernels::Sense::greatest)[adversary.start],
                assessed(*shield).figures.worst_case, 1e-12)
        << seed;
  }
}

TEST(ConstrainedOptimum, MixesTwoPoliciesAndIsAbsentPastTheBestProbability) {
  // From state 0: reach A for nothing (0.9), gamble for 6 (0.5), or give up for 10.
  auto world = std::make_shared<World>();
  world->first_choice = {0, 3, 4, 5};
  world->first_transition = {0, 2, 4, 5, 6, 7};
  world->successor = {1, 2, 1, 2, 2, 1, 2};
  world->probability = {0.9, 0.1, 0.5, 0.5, 1, 1, 1};
  world->reward = {0, 0, 6, 6, 10, 0, 0};
  world->labels = {{"A", {1}}};
  const Product product =
      build_product(world, parse_formula("[A]^[0,2]"), Deadlines::strict, Restart::at_start);
  const auto optimum = [&](double pr_des) {
    return constrained_optimum(Dynamics(product), 2, Objective::reward, 0.5, pr_des);
  };
  EXPECT_NEAR(optimum(0), 10, 1e-12);
  EXPECT_NEAR(optimum(0.25), 8, 1e-12);
  EXPECT_NEAR(optimum(0.7), 3, 1e-12);
  EXPECT_NEAR(optimum(0.9), 0, 1e-12);
  EXPECT_TRUE(std::isnan(optimum(0.91)));
}

TEST(ConstrainedOptimum, LiesBetweenAGuaranteedShieldAndNoShield) {
  int binding = 0;
  for (int seed = 0; seed < 150; ++seed) {
    testing::Dice dice(seed);
    const auto problem = testing::random_problem(dice, {});
    const ShieldSettings settings{ShieldKind("interval"), 0.1, dice.real(0.5, 0.95)};
    const auto shield = testing::shield_for(problem, settings);
    if (!assessed(*shield).figures.guaranteed) continue;
    const Dynamics truth(*shield->product);
    const auto optimum = [&](double pr_des) {
      return constrained_optimum(truth, problem.horizon, Objective::reward, 0.95, pr_des);
    };
    const double ceiling = optimum(*settings.pr_des), unconstrained = optimum(0);
    EXPECT_GE(ceiling, optimal_return(*shield, truth, Objective::reward, 0.95) - 1e-9) << seed;
    EXPECT_LE(ceiling, unconstrained + 1e-9) << seed;
    binding += ceiling < unconstrained - 1e-6 ? 1 : 0;
  }
  EXPECT_GT(binding, 5);
}

}  // namespace
}  // namespace twirl
