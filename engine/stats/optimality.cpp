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

struct Shortfall {
  std::string finding;  // follows the configuration's name
  std::vector<std::string> remedies;
};

bool certifies_own_mixture(const Configuration& configuration) {
  return configuration.shield.kind->traits.mixes &&
         configuration.learning.agent->traits.certifies_policies;
}

std::optional<Shortfall> learner_shortfall(const Configuration& configuration,
                                           const Summary& summary) {
  const auto& agent = configuration.learning.agent->traits;
  if (!agent.learns) return std::nullopt;
  const double learned = summary.policy_return;
  if (std::isnan(learned)) {
    if (configuration.learning.evaluate.has_value()) return std::nullopt;
    return Shortfall{"has no policy_return, since that would have slowed the study.",
                     {"--set output.evaluate=true"}};
  }
  const double optimum = summary.figures.optimal_return;
  if (!is_far_below(learned, optimum)) return std::nullopt;
  Shortfall shortfall{
      fmt::format("ends far from the optimum: its policy returns {:.4g} of a possible {:.4g}.",
                  learned, optimum)};
  if (!agent.certifies_policies) shortfall.remedies.emplace_back("--set learning.agent=planner");
  shortfall.remedies.emplace_back("more learning.episodes");
  if (configuration.restart == Restart::in_place) {
    shortfall.remedies.emplace_back(
        "--set world.restart=start, since these returns are from the start");
  }
  return shortfall;
}

std::optional<Shortfall> shield_shortfall(const Configuration& configuration,
                                          const Summary& summary) {
  const Figures& figures = summary.figures;
  if (!configuration.learning.agent->traits.learns || !figures.guaranteed) return std::nullopt;
  const bool own = certifies_own_mixture(configuration);
  const double kept = own ? summary.policy_return : figures.optimal_return;
  if (!is_far_below(kept, figures.constrained_optimum)) return std::nullopt;

  Shortfall shortfall{fmt::format(
      "{} a return of {:.4g}, where the best policy that meets Pr_des has {:.4g}.",
      own ? "ends with" : "has a costly shield: it allows", kept, figures.constrained_optimum)};
  if (!own) {
    shortfall.remedies = {"--set shield.kind=mixture --set learning.agent=planner",
                          "those, and --set shield.knowledge=learned to go further"};
    return shortfall;
  }
  shortfall.remedies.emplace_back("more learning.episodes");
  if (configuration.shield.knowledge == KnowledgeMode::fixed) {
    shortfall.remedies.emplace_back("--set shield.knowledge=learned");
  }
  return shortfall;
}

}  // namespace

double share_of(double value, double optimum) {
  return optimum > 0 && value >= 0 ? value / optimum : kNotComputed;
}

bool is_far_below(double value, double optimum) {
  const double size = std::max(std::abs(value), std::abs(optimum));
  return optimum - value > std::max(kFarShare * size, optimum == 0 ? kReturnRounding : 0);
}

double constrained_ceiling(const Configuration& configuration, const Figures& figures,
                           double policy_success) {
  const bool misses = policy_success < configuration.shield.pr_des.value_or(0) - kSuccessRounding;
  return misses ? kNotComputed : figures.constrained_optimum;
}

std::vector<OptimumAdvice> optimum_advice(const Study& study,
                                          const std::vector<Summary>& summaries) {
  std::vector<OptimumAdvice> advice;
  for (const auto find : {learner_shortfall, shield_shortfall}) {
    // Configurations with the same remedies are told of once.
    struct Alike {
      std::size_t first;
      Shortfall shortfall;
      std::size_t others = 0;
    };
    std::vector<Alike> kinds;
    for (std::size_t index = 0; index < summaries.size(); ++index) {
      if (summaries[index].runs == 0) continue;
      const std::optional<Shortfall> found = find(study.configurations[index], summaries[index]);
      if (!found) continue;
      const auto alike = std::ranges::find_if(
          kinds, [&](const Alike& kind) { return kind.shortfall.remedies == found->remedies; });
      if (alike == kinds.end()) {
        kinds.push_back({index, *found});
      } else {
        ++alike->others;
      }
    }
    for (const auto& [first, shortfall, others] : kinds) {
      const std::string subject = summaries.size() == 1 ? "The learner" : fmt::format("#{}", first);
      const std::string rest =
          others == 0 ? "" : fmt::format(" The same goes for {} more.", others);
      advice.push_back(
          {fmt::format("{} {}{}", subject, shortfall.finding, rest), shortfall.remedies});
    }
  }
  return advice;
}

}  // namespace twirl
