#include "engine/verify/induction.h"

#include <algorithm>

namespace twirl {
namespace {

using kernels::Backup;
using kernels::Sense;

// Keeps the value of being free and, if the shield latches, that of being latched. Accepting states
// allow everything either way, so their two values agree, which is the latch's release. Each backup
// is followed by a call of `after`, if given.
std::vector<double> induct_and_show(const Shield& shield, const Dynamics& dynamics,
                                    const Backup& common, std::vector<double> last,
                                    const LayerVisitor& after) {
  const kernels::ShieldView view = shield.view();
  TwoLayers latched(shield.latching ? last : std::vector<double>());
  TwoLayers free(std::move(last));
  for_each_layer(*shield.product, shield.horizon, "exact figures", [&](Step step) {
    Backup backup = common;
    if (shield.latching) {
      backup.allowed = view.fallback.layer(step);
      latched.step_back(dynamics, backup);
      if (after) after(step, true, latched.current);
      backup.otherwise = latched.current.data();
    } else {
      backup.fallback = view.fallback.layer(step);
    }
    backup.allowed = view.kept.layer(step);
    free.step_back(dynamics, backup);
    if (after) after(step, false, free.current);
    if (shield.checkpoint[step] != 0) latched.current = free.current;
  });
  shield.toss_coin(free.current, latched.current);
  return std::move(free.current);
}

void visit_last_layer(const Shield& shield, const std::vector<double>& last,
                      const LayerVisitor& visit) {
  if (visit && shield.latching) visit(shield.horizon, true, last);
  if (visit) visit(shield.horizon, false, last);
}

}  // namespace

std::vector<double> induct(const Shield& shield, const Dynamics& dynamics, const Backup& common,
                           std::vector<double> last,
                           const std::function<void(Step, bool latched)>& after) {
  return induct_and_show(shield, dynamics, common, std::move(last),
                         [&](Step step, bool latched, std::span<const double>) {
                           if (after) after(step, latched);
                         });
}

std::vector<double> satisfaction(const Shield& shield, const Dynamics& dynamics, Sense sense,
                                 const LayerVisitor& visit) {
  std::vector<double> value = acceptance(*shield.product);
  visit_last_layer(shield, value, visit);
  value = induct_and_show(shield, dynamics, {.sense = sense}, std::move(value), visit);
  for (double& probability : value) probability = std::min(probability, 1.0);  // rounding
  return value;
}

std::vector<double> best_returns(const Shield& shield, const Dynamics& truth, Objective objective,
                                 double gamma, const LayerVisitor& visit) {
  const ChoiceRewards rewards(*shield.product, objective);
  std::vector<double> last(shield.product->states());
  visit_last_layer(shield, last, visit);
  return induct_and_show(shield, truth, rewards.added_to({.discount = gamma}), std::move(last),
                         visit);
}

double optimal_return(const Shield& shield, const Dynamics& truth, Objective objective,
                      double gamma) {
  return from_start(*shield.product, best_returns(shield, truth, objective, gamma));
}

Adversary find_adversary(const Shield& shield, const Dynamics& truth) {
  const Product& product = truth.product();
  const Dynamics in_order(product, Sums::in_order);  // rounding decides its ties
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
      shield, in_order, {.sense = Sense::least, .best = worst.data()}, acceptance(product), record);
  return {std::move(policy), lowest_start(product, value)};
}

}  // namespace twirl
