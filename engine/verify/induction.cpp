#include "engine/verify/induction.h"

#include <algorithm>

namespace twirl {
namespace {

using kernels::Backup;
using kernels::Sense;

using After = std::function<void(Step, bool latched)>;

// Keeps the value of being free and, if the shield latches, that of being latched. Acceptance opens
// the latch, so an accepting state has only the first. `after` and `visit` may be empty.
std::vector<double> induct_and_visit(const Shield& shield, const Dynamics& dynamics,
                                     const Backup& common, std::vector<double> last,
                                     const After& after, const LayerVisitor& visit) {
  const Product& product = *shield.product;
  const kernels::ShieldView view = shield.view();
  const auto accepting =
      std::ranges::equal_range(product.automaton_state, product.automaton.accepting);
  const auto first_accepting = accepting.begin() - product.automaton_state.begin();
  TwoLayers latched(shield.latching ? last : std::vector<double>());
  TwoLayers free(std::move(last));
  const auto show = [&](Step step) {
    if (visit && shield.latching) visit(step, true, latched.current);
    if (visit) visit(step, false, free.current);
  };
  show(shield.horizon);
  for_each_layer(product, shield.horizon, "exact figures", [&](Step step) {
    Backup backup = common;
    if (shield.latching) {
      Backup held = common;
      held.allowed = view.fallback.layer(step);
      held.skip_accepting = true;
      latched.step_back(dynamics, held);
      if (after) after(step, true);
      backup.otherwise = latched.current.data();
    } else {
      backup.fallback = view.fallback.layer(step);
    }
    backup.allowed = view.kept.layer(step);
    free.step_back(dynamics, backup);
    if (after) after(step, false);
    if (shield.latching) {
      std::copy_n(free.current.begin() + first_accepting, accepting.size(),
                  latched.current.begin() + first_accepting);
    }
    show(step);
    if (shield.checkpoint[step] != 0) latched.current = free.current;
  });
  shield.toss_coin(free.current, latched.current);
  return std::move(free.current);
}

}  // namespace

std::vector<double> induct(const Shield& shield, const Dynamics& dynamics, const Backup& common,
                           std::vector<double> last, const After& after) {
  return induct_and_visit(shield, dynamics, common, std::move(last), after, {});
}

std::vector<double> satisfaction(const Shield& shield, const Dynamics& dynamics, Sense sense,
                                 const LayerVisitor& visit) {
  std::vector<double> value =
      induct_and_visit(shield, dynamics, {.sense = sense}, acceptance(*shield.product), {}, visit);
  for (double& probability : value) probability = std::min(probability, 1.0);  // rounding
  return value;
}

std::vector<double> best_returns(const Shield& shield, const Dynamics& truth, Objective objective,
                                 double gamma, const LayerVisitor& visit) {
  const ChoiceRewards rewards(*shield.product, objective);
  return induct_and_visit(shield, truth, rewards.added_to({.discount = gamma}),
                          acceptance(*shield.product, 0), {}, visit);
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
