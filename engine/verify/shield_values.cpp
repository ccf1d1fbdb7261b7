#include "engine/verify/shield_values.h"

#include <algorithm>

#include "engine/base/pages.h"
#include "engine/base/parallel.h"
#include "engine/verify/induction.h"
#include "engine/verify/run_layout.h"
#include "kernels/backup_figures.h"

namespace twirl {
namespace {

using kernels::LaneValues;
using kernels::Sense;

bool has_too_many_actions(const Dynamics& dynamics) {
  return std::ranges::any_of(dynamics.programs().programs, [](const kernels::Program& program) {
    return program.actions > kernels::kWordBits;
  });
}

// The tables of one layer.
struct FigureTables {
  const LaneValues* free;
  const LaneValues* latched;
};

std::vector<double> read_lane(const Shield& shield, const RunLayout& layout, FigureTables tables,
                              std::size_t lane) {
  const bool negated = lane == kernels::kWorstLane || lane == kernels::kCertificateLane;
  const auto read = [&](const LaneValues* table) {
    std::vector<double> value(shield.product->states());
    for (const StateId start : shield.product->possible_starts) {
      const double held = table[layout.position[start]].lane[lane];
      value[start] = negated ? 0 - held : held;
    }
    return value;
  };
  std::vector<double> value = read(tables.free);
  if (!shield.latch_chance.empty()) shield.toss_coin(value, read(tables.latched));
  if (lane == kernels::kReturnLane) return value;
  for (double& probability : value) probability = std::min(probability, 1.0);  // rounding
  return value;
}

}  // namespace

ShieldValues shield_values(const Shield& shield, const Dynamics& truth, const Dynamics& worst,
                           Objective objective, double gamma) {
  if (has_too_many_actions(truth)) {
    return shield_values_one_by_one(shield, truth, worst, objective, gamma);
  }
  const Product& product = *shield.product;
  const RunLayout layout = lay_out_runs(truth, worst, objective, first_steps(shield));
  const kernels::RunModel model = layout.model();

  // Two layers, each free and, if the shield latches, latched.
  const std::size_t states = product.states();
  const Pages memory((shield.latching ? 4 : 2) * states * sizeof(LaneValues));
  const auto table = [&](Step step, bool latched) {
    return memory.as<LaneValues>() + (step % 2 + (latched ? 2 : 0)) * states;
  };
  FigureTables next{table(shield.horizon, false), table(shield.horizon, false)};
  for (StateId state = 0; state < states; ++state) {
    if (product.accepting(state))
      table(shield.horizon, false)[layout.position[state]] = kernels::kAccepted;
  }
  const kernels::ShieldView view = shield.view();
  for_each_layer(product, shield.horizon, "exact figures", [&](Step step) {
    parallel_for(layout.tasks.size(), [&](std::size_t index) {
      const RunTask& task = layout.tasks[index];
      if (step < task.first_free) return;
      kernels::back_up_figures(
          model, task.runs, task.states,
          {gamma, view.kept.layer(step), view.fallback.layer(step), next.free, next.latched,
           table(step, false), step < task.first_latched ? nullptr : table(step, true)});
    });
    next = {table(step, false), table(step, shield.latching && shield.checkpoint[step] == 0)};
  });

  const bool bounded = worst.programs().kind == kernels::DynamicsKind::bounded;
  return {read_lane(shield, layout, next, kernels::kWorstLane),
          bounded ? satisfaction(shield, worst, Sense::least)
                  : read_lane(shield, layout, next, kernels::kCertificateLane),
          read_lane(shield, layout, next, kernels::kBestLane),
          read_lane(shield, layout, next, kernels::kReturnLane)};
}

ShieldValues shield_values_one_by_one(const Shield& shield, const Dynamics& truth,
                                      const Dynamics& worst, Objective objective, double gamma) {
  return {satisfaction(shield, truth, Sense::least), satisfaction(shield, worst, Sense::least),
          satisfaction(shield, truth, Sense::greatest),
          best_returns(shield, truth, objective, gamma)};
}

}  // namespace twirl
