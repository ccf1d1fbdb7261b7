#pragma once

#include "engine/shield/knowledge.h"
#include "engine/shield/shield.h"
#include "tests/support/models.h"

namespace twirl::testing {

inline Distances distances_for(const Product& product, const ShieldSettings& settings) {
  return measure_distances(product, likely_transitions(*product.world, settings.epsilon));
}

inline std::shared_ptr<const Shield> shield_for(const Problem& problem,
                                                const ShieldSettings& settings) {
  const auto product = problem.product();
  return std::make_shared<Shield>(
      build_shield(product, distances_for(*product, settings), settings, problem.horizon));
}

inline ShieldSettings random_settings(Dice& dice, Step horizon) {
  ShieldSettings settings{ShieldKind::all()[dice.between(0, 4)],
                          dice.chance(0.1) ? 0.7 : dice.real(0.1, 0.2), dice.real(0.05, 0.95)};
  if (settings.kind == ShieldKind("interval") && horizon > 1 && dice.chance(0.5)) {
    settings.checkpoints = {dice.between(1, horizon - 1), horizon};
  }
  return settings;
}

}  // namespace twirl::testing
