// Policies to choose between by a coin, so as to earn most while meeting Pr_des. Each policy's
// chance of acceptance is evaluated under the worst dynamics that the knowledge allows, so a poor
// estimate costs reward and never safety.
#pragma once

#include <vector>

#include "engine/learn/planner/plan.h"

namespace twirl {

struct CertifiedPolicy {
  PlannedPolicy policy;
  std::vector<double> certified;  // per state at step 0: the robust probability of acceptance
  std::vector<double> estimated;  // likewise: the return under the estimate
};

// The policy `safer` with probability `weight`, and otherwise `other`.
struct Mix {
  std::uint32_t safer = 0, other = 0;
  double weight = 1;

  double of(const auto& value_of_policy) const {
    return weight * value_of_policy(safer) + (1 - weight) * value_of_policy(other);
  }
};

struct MixedPlan {
  std::vector<CertifiedPolicy> policies;
  std::vector<Mix> mix;  // per possible start, indexed by state
};

// The most policies that planning holds at once.
std::size_t most_policies(const Product& product);

// Every possible start gets a mix certified at `target`, or the safest policy if there is none.
// `importance`, per state, says how much of the effort each start deserves.
MixedPlan plan_mixture(const Dynamics& worst, const PlanModel& model, Step horizon, double target,
                       std::vector<double> importance);

}  // namespace twirl
