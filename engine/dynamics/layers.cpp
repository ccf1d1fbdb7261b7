#include "engine/dynamics/layers.h"

#include <algorithm>

namespace twirl {

std::vector<double> acceptance(const Product& product, double worth) {
  std::vector<double> value(product.states());
  for (StateId state = 0; state < product.states(); ++state) {
    if (product.accepting(state)) value[state] = worth;
  }
  return value;
}

double from_start(const Product& product, const std::vector<double>& value) {
  double sum = 0;
  for (const StateId start : product.starts) sum += value[start];
  return sum / static_cast<double>(product.starts.size());
}

StateId lowest_start(const Product& product, const std::vector<double>& value) {
  return std::ranges::min(product.possible_starts, {}, [&](StateId state) { return value[state]; });
}

std::vector<double> expected_rewards(const Product& product, Objective objective) {
  const World& world = *product.world;
  std::vector<double> expected(product.choices() + kernels::kBlockActions);
#pragma omp parallel for if (product.states() > 4096)
  for (StateId state = 0; state < product.states(); ++state) {
    const TransitionId shift = product.transition_shift(state);
    for (ChoiceId c = product.first_choice[state]; c < product.first_choice[state + 1]; ++c) {
      for (TransitionId i = product.first_transition[c]; i < product.first_transition[c + 1]; ++i) {
        expected[c] += world.probability[i + shift] * reward_of(product, objective, i, shift);
      }
    }
  }
  return expected;
}

double highest_satisfaction(const Dynamics& dynamics, Step horizon, const std::uint8_t* allowed) {
  TwoLayers value(acceptance(dynamics.product()));
  for (Step step = 0; step < horizon; ++step) value.step_back(dynamics, {.allowed = allowed});
  return std::min(1.0, value.current[lowest_start(dynamics.product(), value.current)]);
}

}  // namespace twirl
