#include "engine/verify/assessment.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/base/limits.h"
#include "engine/shield/bound.h"
#include "engine/shield/knowledge.h"
#include "engine/verify/induction.h"
#include "engine/verify/optimum.h"

namespace twirl {
namespace {

// Down, so that a user who types the figure in gets the guarantee.
double rounded_down(double probability) { return std::floor(probability * 1e4 + 1e-9) / 1e4; }

bool meets(double probability, double pr_des) {
  return probability >= pr_des - kThresholdTolerance;
}

// A horizon at which Theorem 1's condition holds. B is not monotone, so a shorter one may exist.
std::optional<Step> sufficient_horizon(const Bound& bound, Distance distance, Step horizon,
                                       double pr_des) {
  const auto enough = [&](Step steps) { return meets(bound(steps, distance), pr_des); };
  Step low = horizon, high = horizon + 1;
  while (!enough(high)) {
    if (high >= limits::kHorizon) return std::nullopt;
    low = high;
    high = std::min<Step>(2 * high, limits::kHorizon);
  }
  while (high - low > 1) {
    const Step middle = low + (high - low) / 2;
    (enough(middle) ? high : low) = middle;
  }
  return high;
}

void explain_by_distance(const Shield& shield, const Distances& distances, const Dynamics& worst,
                         Assessment& result) {
  const ShieldSettings& settings = shield.settings;
  const double pr_des = *settings.pr_des;
  if (!shield.latching && !result.assumption_2) {
    result.reasons.push_back(fmt::format(
        "Assumption 2 fails: one slip can add {} to the distance, and the shield allows for 1",
        distances.max_increase ? std::to_string(*distances.max_increase) : "without bound"));
  }
  if (distances.farthest_start == kUnreachable) {
    result.reasons.emplace_back(
        "Theorem 1's condition fails: from a possible start no path of likely transitions "
        "finishes the task");
  } else if (!result.theorem_1) {
    result.reasons.push_back(fmt::format(
        "Theorem 1's condition fails: the bound from the farthest start ({} steps away) is "
        "{:.4f}{}",
        distances.farthest_start, rounded_down(result.figures.initial_bound),
        shield.latching && !distances.max_increase ? ", since one slip can lose the task" : ""));
  }
  if (!shield.latching) {
    result.reasons.emplace_back(
        "the shield has no latch, so a learner can spend the slack that its "
        "bound counted on");
  }

  // `latched` guarantees whatever GO does from every start.
  const double by_go = highest_satisfaction(
      worst, shield.horizon, go_masks(*shield.product, distances, 1).view().layer(0));
  if (meets(by_go, pr_des) && !shield.latching) {
    result.remedies.emplace_back("use kind = \"latched\"");
    return;
  }
  if (!meets(by_go, pr_des) && rounded_down(by_go) > 0) {
    result.remedies.push_back(
        fmt::format("\"latched\" can certify pr_des up to {:.4f}", rounded_down(by_go)));
  }
  const Bound measured{*settings.epsilon, distances.max_increase};
  if (const auto longer =
          sufficient_horizon(measured, distances.farthest_start, shield.horizon, pr_des)) {
    result.remedies.push_back(fmt::format("\"latched\" is guaranteed with horizon = {}", *longer));
  }
}

void explain(const Shield& shield, const Distances& distances, const Dynamics& worst,
             Assessment& result) {
  const ShieldSettings& settings = shield.settings;
  const double pr_des = *settings.pr_des;
  if (!result.assumption_1) {
    const double slip = least_epsilon(*shield.product->world);
    result.reasons.push_back(fmt::format(
        "Assumption 1 fails: epsilon {} is below the real slip {:.6g}", *settings.epsilon, slip));
    result.remedies.push_back(fmt::format("raise epsilon to {:.6g}", slip));
    return;
  }
  const bool interval = settings.kind == ShieldKind::interval;
  if (!interval) explain_by_distance(shield, distances, worst, result);

  const double ceiling = highest_satisfaction(worst, shield.horizon);
  const bool multi_shot = settings.checkpoints.size() > 1;
  if (interval) {
    result.reasons.push_back(
        fmt::format("at a possible start V is {:.4f}, under the {:.4f} that {} needs",
                    rounded_down(shield.least_start_value), shot_threshold(settings),
                    multi_shot ? "each shot" : "the shield"));
  }
  if (meets(ceiling, pr_des)) {
    result.remedies.emplace_back(interval ? "use fewer checkpoints, or none"
                                          : "use kind = \"interval\"");
    return;
  }
  result.remedies.push_back(
      rounded_down(ceiling) > 0
          ? fmt::format("one-shot \"interval\" can certify pr_des up to {:.4f}, and no shield more",
                        rounded_down(ceiling))
          : "no shield can certify this task with this horizon and knowledge of the dynamics");
  const Step doubled = std::min<Step>(2 * shield.horizon, limits::kHorizon);
  if (interval && meets(highest_satisfaction(worst, doubled), pr_des)) {
    result.remedies.push_back(
        fmt::format("one-shot \"interval\" is guaranteed with horizon = {}", doubled));
  }
}

}  // namespace

Assessment assess_shield(const Shield& shield, const Distances& distances, const Dynamics& truth,
                         const Dynamics& worst) {
  const Product& product = *shield.product;
  const ShieldSettings& settings = shield.settings;
  Assessment result;
  Figures& figures = result.figures;

  const auto least_over_starts = [&](const Dynamics& dynamics) {
    const std::vector<double> value = satisfaction(shield, dynamics, kernels::Sense::least);
    return value[lowest_start(product, value)];
  };
  figures.worst_case = least_over_starts(truth);
  figures.certificate = least_over_starts(worst);
  const std::vector<double> best = satisfaction(shield, truth, kernels::Sense::greatest);
  figures.best_case = figures.best_case_any_start = best[product.start];
  for (const StateId start : product.possible_starts) {
    figures.best_case_any_start = std::max(figures.best_case_any_start, best[start]);
  }
  const double choices = static_cast<double>(product.choices()) * shield.horizon;
  figures.pruned_share = choices > 0 ? 1 - static_cast<double>(shield.kept.count()) / choices : 0;
  if (settings.epsilon) {
    figures.initial_bound = bound_of(settings, distances)(shield.horizon, distances.farthest_start);
  }

  result.max_increase = distances.max_increase;
  result.largest_distance = distances.largest;
  result.assumption_1 = knowledge_holds(*product.world, settings);
  result.assumption_2 = distances.max_increase == 1;
  if (!settings.pr_des) return result;
  result.theorem_1 = meets(figures.initial_bound, *settings.pr_des);
  figures.guaranteed =
      result.assumption_1 && figures.certificate >= *settings.pr_des - kGuaranteeTolerance;
  if (!figures.guaranteed && settings.kind != ShieldKind::none) {
    explain(shield, distances, worst, result);
  }
  return result;
}

}  // namespace twirl
