#pragma once

#include "engine/shield/shield.h"

namespace twirl {

// What each episode's mixture is certified at: Pr_des, raised to pay for the risk in learned
// knowledge.
inline double mixing_target(const ShieldSettings& settings) {
  return *settings.pr_des / (1 - knowledge_risk(settings));
}

// A guarantee that the given knowledge only just provides has no room for that risk.
inline bool may_narrow_knowledge(const Shield& shield) {
  const double safest = shield.least_start_value;
  return shield.settings.knowledge == KnowledgeMode::learned &&
         (safest >= mixing_target(shield.settings) || safest < *shield.settings.pr_des - 1e-9);
}

// The least chance of the safer of two policies, which accept with these probabilities, at which
// the pair meets `target`; 1 if none does. It errs upwards by what ties and rounding can lose.
inline double mixing_weight(double safer, double other, double target) {
  constexpr double kMargin = 2e-10;
  if (target == 0) return 0;
  target += kMargin;
  if (other >= target) return 0;
  return safer <= target ? 1 : (target - other) / (safer - other);
}

}  // namespace twirl
