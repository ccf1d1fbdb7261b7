#include "engine/shield/shield.h"

namespace twirl {

Decision Shield::decide(Step step, StateId state, bool latched) const {
  const ChoiceId begin = product->first_choice[state], end = product->first_choice[state + 1];
  const kernels::Ruling ruling = view().rule(step, begin, end, latched);
  Decision decision{{}, ruling.fallback, ruling.latches};
  for (ChoiceId choice = begin; choice < end; ++choice) {
    if (kernels::test_bit(ruling.row, choice)) decision.allowed.push_back(choice - begin);
  }
  return decision;
}

void Shield::toss_coin(std::vector<double>& free, const std::vector<double>& latched) const {
  for (StateId state = 0; state < latch_chance.size(); ++state) {
    free[state] = latch_chance[state] * latched[state] + (1 - latch_chance[state]) * free[state];
  }
}

Shield build_shield(std::shared_ptr<const Product> product, const Distances& distances,
                    const ShieldSettings& settings, Step horizon) {
  Shield shield;
  shield.product = std::move(product);
  shield.settings = settings;
  shield.horizon = horizon;
  shield.latching = settings.kind->traits.latches;
  shield.checkpoint.resize(horizon + std::size_t{1});
  for (const Step step : settings.checkpoints) shield.checkpoint[step] = 1;
  settings.kind->build(shield, distances);
  return shield;
}

}  // namespace twirl
