#include "engine/learn/planner/plan.h"

#include "engine/base/parallel.h"
#include "engine/verify/induction.h"

namespace twirl {

void PlannedPolicy::list(Step step, std::vector<PolicyChoice>& choices,
                         std::vector<float>* /*values*/) const {
  for (StateId state = 0; state < product_->states(); ++state) {
    choices.push_back({{state, false}, action(step, {state, false})});
    if (halves_ == 1 || step == 0 || product_->accepting(state)) continue;
    choices.push_back({{state, true}, action(step, {state, true})});
  }
}

void PlannedPolicy::look_up(Step step, std::span<const StateKey> keys,
                            std::span<Action> by_key) const {
  for (const StateKey key : keys) by_key[key.index()] = action(step, key);
}

PlannedPolicy plan_within(const Shield& shield, const PlanModel& model) {
  const Product& product = *shield.product;
  PlannedPolicy policy(product, shield.horizon, shield.latching);
  std::vector<Action> best(product.states());
  kernels::Backup backup = model.earning;
  backup.best = best.data();
  with_threads(1, [&] {
    induct(shield, model.estimate, backup, acceptance(product, 0), [&](Step step, bool latched) {
      policy.set(step, latched, best);
      model.each_layer();
    });
  });
  return policy;
}

}  // namespace twirl
