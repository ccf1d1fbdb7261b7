// The pairs (probability, return) of randomised policies form a convex set whose corners are
// deterministic policies. Each multiplier of the Lagrangian dual finds one corner, and the next
// multiplier is the slope between the two corners known on either side of Pr_des.
#include "engine/verify/optimum.h"

#include <algorithm>
#include <cmath>

#include "engine/verify/figures.h"
#include "engine/verify/induction.h"

namespace twirl {
namespace {

struct Corner {
  double probability = 0;
  double discounted_return = 0;
};

}  // namespace

double constrained_optimum(const Dynamics& truth, Step horizon, Objective objective, double gamma,
                           double pr_des) {
  const Product& product = truth.product();
  const std::vector<double> rewards = expected_rewards(product, objective);
  std::vector<double> discount(horizon, 1);
  for (Step step = 1; step < horizon; ++step) {
    if (discount[step - 1] < 1e-200) discount[step - 1] = 0;
    discount[step] = discount[step - 1] * gamma;
  }
  std::vector<Action> policy(product.states());
  const auto best_for = [&](double return_weight, double probability_weight) {
    TwoLayers mixed(acceptance(product, probability_weight));
    TwoLayers probability(acceptance(product)), earned(acceptance(product, 0));
    for (Step step = horizon; step-- > 0;) {
      mixed.step_back(truth, {.reward = rewards.data(),
                              .reward_weight = return_weight * discount[step],
                              .best = policy.data()});
      probability.step_back(truth, {.only = policy.data()});
      earned.step_back(truth, {.only = policy.data(), .reward = rewards.data(), .discount = gamma});
    }
    return Corner{from_start(product, probability.current), from_start(product, earned.current)};
  };

  const auto meets = [&](Corner corner) {
    return corner.probability >= pr_des - kThresholdTolerance;
  };
  Corner greedy = best_for(1, 0);
  if (meets(greedy)) return greedy.discounted_return;
  Corner safe = best_for(0, 1);
  if (!meets(safe)) return kNotComputed;
  // Each round finds a corner strictly above the last chord, and there are finitely many.
  while (true) {
    const double price = std::max(0.0, (greedy.discounted_return - safe.discounted_return) /
                                           (safe.probability - greedy.probability));
    const auto worth = [&](Corner corner) {
      return corner.discounted_return + price * (corner.probability - pr_des);
    };
    const Corner found = best_for(1, price);
    const double rounding = 1e-11 * std::abs(greedy.discounted_return) + 1e-14 * price;
    if (worth(found) <= std::max(worth(safe), worth(greedy)) + rounding) {
      return std::max(worth(safe), safe.discounted_return);
    }
    (meets(found) ? safe : greedy) = found;
  }
}

}  // namespace twirl
