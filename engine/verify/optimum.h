// What no shield can beat: optima over all policies, with nothing pruned.
#pragma once

#include <vector>

#include "engine/dynamics/layers.h"

namespace twirl {

// The greatest expected discounted return over all randomised policies that accept with probability
// at least pr_des from each start, as a mean over the starts. NaN if there is no such policy.
double constrained_optimum(const Dynamics& truth, Step horizon, Objective objective, double gamma,
                           double pr_des);

}  // namespace twirl
