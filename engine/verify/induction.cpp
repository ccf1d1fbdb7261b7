#include "engine/verify/induction.h"

#include <algorithm>

namespace twirl {
namespace {

using kernels::Backup;
using kernels::Sense;

// Keeps the value of being free and, if the shield latches, that of being latched. Accepting states
// allow everything either way, so their two values agree, which is the latch's release. Each backup
// is followed by after(step, latched).
template <typename After>
std::vector<double> induct(const Shield& shield, const Dynamics& dynamics, const Backup& common,
                           std::vector<double> last, After after) {
  const kernels::ShieldView view = shield.view();
  TwoLayers latched(shield.latching ? last : std::vector<double>());
  TwoLayers free(std::move(last));
  for (Step step = shield.horizon; step-- > 0;) {
    Backup backup = common;
    if (shield.latching) {
      backup.allowed = view.fallback.layer(step);
      latched.step_back(dynamics, backup);
      after(step, true);
      backup.otherwise = latched.current.data();
    } else {
      backup.fallback = view.fallback.layer(step);
    }
    backup.allowed = view.kept.layer(step);
    free.step_back(dynamics, backup);
    after(step, false);
    if (shield.checkpoint[step] != 0) latched.current = free.current;
  }
  shield.toss_coin(free.current, latched.current);
  return std::move(free.current);
}

void observe_nothing(Step /*step*/, bool /*latched*/) {}

}  // namespace

std::vector<double> satisfaction(const Shield& shield, const Dynamics& dynamics, Sense sense) {
  std::vector<double> value =
      induct(shield, dynamics, {.sense = sense}, acceptance(*shield.product), observe_nothing);
  for (double& probability : value) probability = std::min(probability, 1.0);  // rounding
  return value;
}

double optimal_return(const Shield& shield, const Dynamics& truth, Objective objective,
                      double gamma) {
  const Product& product = *shield.product;
  const std::vector<double> rewards = expected_rewards(product, objective);
  return from_start(product, induct(shield, truth, {.reward = rewards.data(), .discount = gamma},
                                    acceptance(product, 0), observe_nothing));
}

Adversary find_adversary(const Shield& shield, const Dynamics& truth) {
  const Product& product = *shield.product;
  Shield policy = shield;
  policy.kept = ChoiceMasks::per_layer(product.choices(), shield.horizon);
  policy.fallback =
      shield.latching ? ChoiceMasks::per_layer(product.choices(), shield.horizon) : shield.fallback;
  std::vector<Action> worst(product.states());  // stays 0 where the outcome is decided
  const auto record = [&](Step step, bool latched) {
    std::uint8_t* row = (latched ? policy.fallback : policy.kept).row(step);
    for (StateId state = 0; state < product.states(); ++state) {
      if (worst[state] != kNone) kernels::set_bit(row, product.first_choice[state] + worst[state]);
    }
  };
  const std::vector<double> value = induct(
      shield, truth, {.sense = Sense::least, .best = worst.data()}, acceptance(product), record);
  return {std::move(policy), lowest_start(product, value)};
}

}  // namespace twirl
