#include "engine/stats/optimality.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <optional>

namespace twirl {
namespace {

constexpr double kFarShare = 0.2;
constexpr double kReturnRounding = 1e-12;
constexpr double kSuccessRounding = 1e-6;

bool certifies_own_mixture(const Configuration& configuration) {
  return configuration.shield.kind->traits.mixes &&
         configuration.learning.agent->traits.certifies_policies;
}

}  // namespace

double share_of(double value, double optimum) {
  return optimum > 0 && value >= 0 ? value / optimum : kNotComputed;
}

bool is_far_below(double value, double optimum) {
  const double size = std::max(std::abs(value), std::abs(optimum));
  return optimum - value > std::max(kFarShare * size, optimum == 0 ? kReturnRounding : 0);
}

double shield_ceiling(const Configuration& configuration, const Figures& figures) {
  return certifies_own_mixture(configuration) ? kNotComputed : figures.optimal_return;
}

double constrained_ceiling(const Configuration& configuration, const Figures& figures,
                           double policy_success) {
  const bool misses = policy_success < configuration.shield.pr_des.value_or(0) - kSuccessRounding;
  return misses ? kNotComputed : figures.constrained_optimum;
}

}  // namespace twirl
