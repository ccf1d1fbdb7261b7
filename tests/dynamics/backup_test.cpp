#include <gtest/gtest.h>

#include "engine/verify/induction.h"
#include "tests/support/shields.h"
#include "tests/support/targets.h"

namespace twirl {
namespace {

// One state with two choices, each to states 1, 2 and 3.
struct Fork {
  std::vector<ChoiceId> first_choice{0, 2};
  std::vector<TransitionId> first_transition{0, 3, 6}, shift{0};
  std::vector<StateId> successor{1, 2, 3, 1, 2, 3};
  std::vector<double> lower{0.5, 0.25, 0.25, 0.125, 0.125, 0.25}, upper{1, 1, 1, 1, 0.25, 0.5};
  std::vector<double> next{0, 1, 0, 0.5};

  double value(bool uncertain, bool bounded, kernels::Backup backup) const {
    const kernels::CsrModel model{
        first_choice.data(), first_transition.data(),          successor.data(), shift.data(),
        lower.data(),        bounded ? upper.data() : nullptr, uncertain};
    double result = -1;
    backup.next = next.data();
    backup.value = &result;
    kernels::back_up_reference(model, std::vector<StateId>{0}, backup);
    return result;
  }
};

TEST(Backup, ReferenceGivesTheValuesWorkedOutOnPaper) {
  const Fork fork;
  const Action second = 1;
  const std::uint8_t nothing = 0;
  const std::vector<double> rewards{0, 3}, otherwise{7};
  EXPECT_EQ(fork.value(false, false, {}), 0.625);
  EXPECT_EQ(fork.value(false, false, {.sense = kernels::Sense::least}), 0.25);
  EXPECT_EQ(fork.value(false, false, {.reward = rewards.data(), .discount = 0.5}), 3.125);
  EXPECT_EQ(fork.value(false, false, {.allowed = &nothing, .otherwise = otherwise.data()}), 7);
  // Half the mass is free. With no upper bounds it all goes to the value 0. With them an eighth
  // does, a quarter goes to 0.5, and the last eighth to 1.
  EXPECT_EQ(fork.value(true, false, {.only = &second}), 0.25);
  EXPECT_EQ(fork.value(true, true, {.only = &second}), 0.5);
}

TEST(Backup, MatchesTheReferenceBitForBitOnEveryTarget) {
  for (int seed = 0; seed < 150; ++seed) {
    testing::Dice dice(seed);
    testing::WorldShape shape = testing::random_shape(dice);
    if (seed < 2) shape = {.states = 6000, .ring = seed == 0};  // large enough for threads
    auto problem = testing::random_problem(dice, shape);
    problem.deadlines = Deadlines::relaxed;
    const auto product = problem.product();
    const Dynamics truth(*product);
    const Dynamics worst(*product, knowledge_of(*problem.world, testing::random_settings(dice, 0)));
    const std::vector<double> rewards = expected_rewards(*product, Objective::reward);

    std::vector<double> next, otherwise;
    std::vector<Action> only;
    std::vector<std::uint8_t> allowed(kernels::mask_row_bytes(product->choices())),
        fallback = allowed;
    for (StateId state = 0; state < product->states(); ++state) {
      next.push_back(dice.chance(0.5)   ? dice.between(0, 1)
                     : dice.chance(0.1) ? 1e-250
                                        : dice.real(0, 1));
      otherwise.push_back(dice.real(0, 1));
      only.push_back(dice.between(0, product->actions(state) - 1));
      kernels::set_bit(fallback.data(), product->first_choice[state] + only.back());
    }
    for (ChoiceId choice = 0; choice < product->choices(); ++choice) {
      if (dice.chance(seed % 2 == 0 ? 0.05 : 0.5)) kernels::set_bit(allowed.data(), choice);
    }
    const auto compare = [&](const Dynamics& dynamics, kernels::Backup backup) {
      const auto outputs = [&](auto kernel) {
        std::vector<double> value(product->states(), -1);
        std::vector<Action> best(product->states(), 99);
        std::vector<std::uint8_t> flags(product->choices(), 9);
        backup.next = next.data();
        backup.value = value.data();
        backup.best = best.data();
        backup.flags = backup.safe_value > 0 ? flags.data() : nullptr;
        (dynamics.*kernel)(backup);
        return std::tuple(value, best, flags);
      };
      const auto expected = outputs(&Dynamics::back_up_reference);
      testing::on_every_target(
          [&] { ASSERT_TRUE(outputs(&Dynamics::back_up) == expected) << seed; });
    };
    const auto least = kernels::Sense::least;
    for (const Dynamics* dynamics : {&truth, &worst}) {
      compare(*dynamics,
              {.sense = least, .allowed = allowed.data(), .otherwise = otherwise.data()});
      compare(*dynamics, {.allowed = allowed.data(), .fallback = fallback.data()});
      compare(*dynamics, {.only = only.data()});
    }
    compare(truth, {.reward = rewards.data(), .reward_weight = 0.3, .discount = 0.9});
    compare(worst, {.safe_value = 0.4, .tie = 1e-12});
  }
}

}  // namespace
}  // namespace twirl
