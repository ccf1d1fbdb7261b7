// Backward induction over a shielded time-product, two layers at a time.
#pragma once

#include <vector>

#include "engine/dynamics/layers.h"
#include "engine/shield/shield.h"

namespace twirl {

// Per state at step 0: the least or greatest probability of acceptance that the shield allows.
std::vector<double> satisfaction(const Shield& shield, const Dynamics& dynamics,
                                 kernels::Sense sense);

// The greatest expected discounted return from the start.
double optimal_return(const Shield& shield, const Dynamics& truth, Objective objective,
                      double gamma);

// The learner that attains the worst case, as a shield that allows its actions alone.
struct Adversary {
  Shield policy;
  StateId start = 0;
};
Adversary find_adversary(const Shield& shield, const Dynamics& truth);

}  // namespace twirl
