// What no shield can beat: optima over all policies, with nothing pruned.
#pragma once

#include "engine/dynamics/layers.h"

namespace twirl {

// The greatest expected discounted return from the start, over all randomised policies that accept
// with probability at least pr_des. NaN if there is none.
double constrained_optimum(const Dynamics& truth, Step horizon, Objective objective, double gamma,
                           double pr_des);

}  // namespace twirl
