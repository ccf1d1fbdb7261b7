#include "engine/api/options.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/error.h"
#include "engine/base/limits.h"
#include "engine/base/suggest.h"
#include "engine/world/builder.h"

namespace twirl {
namespace {

void require(bool holds, std::string_view rule) {
  if (!holds) throw InputError(std::string(rule));
}

template <typename Named>
Named named(std::string_view option, const std::string& name,
            std::span<const std::string_view> names) {
  const auto found = std::ranges::find(names, name);
  if constexpr (std::is_enum_v<Named>) {
    if (found != names.end()) return static_cast<Named>(found - names.begin());
  } else if (found != names.end()) {
    return Named(name);
  }
  const std::vector<std::string> known(names.begin(), names.end());
  throw InputError(fmt::format("there is no {} '{}'{}", option, name, did_you_mean(name, known)));
}

Schedule schedule_of(std::string_view name, double from, std::optional<double> to) {
  const Schedule schedule{from, to.value_or(from)};
  const auto [least, most] = std::minmax(schedule.from, schedule.to);
  require(schedule.from >= 0 && schedule.to >= 0 && most <= 1 && (least > 0 || most == 0),
          fmt::format("{} must be from 0 to 1, and a schedule's ends above 0", name));
  return schedule;
}

World world_of(const Mdp& mdp) {
  WorldBuilder builder;
  for (const Mdp::State& state : mdp.states) {
    const StateId number = builder.add_state();
    for (const auto& action : state.actions) {
      builder.add_choice();
      for (const auto& [to, probability, reward] : action)
        builder.add_transition(to, probability, reward);
    }
    for (const std::string& label : state.labels) builder.add_label(label, number);
  }
  builder.set_start(mdp.start);
  return builder.finish();
}

ShieldSettings shield_settings_of(const ShieldOptions& options, Step horizon) {
  ShieldSettings shield{named<ShieldKind>("shield kind", options.kind, ShieldKind::names()),
                        options.epsilon, options.pr_des, options.checkpoints};
  require(!shield.kind->traits.promises || (shield.epsilon && shield.pr_des),
          "a shield needs epsilon and pr_des");
  const double epsilon = shield.epsilon.value_or(0), pr_des = shield.pr_des.value_or(0);
  require(epsilon >= 0 && epsilon < 1, "epsilon must be at least 0 and below 1");
  require(pr_des >= 0 && pr_des <= 1, "pr_des must be from 0 to 1");
  std::vector<Step>& steps = shield.checkpoints;
  if (steps.empty()) return shield;
  require(shield.kind->traits.takes_checkpoints, "only the interval shield takes checkpoints");
  require(steps.front() > 0 && steps.back() <= horizon &&
              std::ranges::adjacent_find(steps, std::greater_equal()) == steps.end(),
          "checkpoints must ascend from 1 to the horizon");
  if (steps.back() < horizon) steps.push_back(horizon);
  return shield;
}

}  // namespace

Configuration configuration_of(const Mdp& mdp, const TaskOptions& task,
                               const ShieldOptions& shield) {
  Configuration configuration;
  configuration.world = std::make_shared<World>(world_of(mdp));
  configuration.restart = task.restart_at_start ? Restart::at_start : Restart::in_place;
  configuration.formula = std::make_shared<Formula>(parse_formula(task.formula));
  configuration.deadlines = task.strict_deadlines ? Deadlines::strict : Deadlines::relaxed;
  const std::uint64_t horizon = task.horizon ? *task.horizon : configuration.formula->time_bound;
  require(horizon <= limits::kHorizon,
          fmt::format("the horizon passes the limit of {}", limits::kHorizon));
  configuration.horizon = horizon;
  configuration.shield = shield_settings_of(shield, configuration.horizon);
  return configuration;
}

LearningSettings settings_of(const LearningOptions& options) {
  require(options.episodes >= 1 && options.episodes <= limits::kEpisodes,
          fmt::format("episodes must be from 1 to {}", limits::kEpisodes));
  require(options.seeds >= 1 && options.seeds <= limits::kRuns,
          fmt::format("seeds must be from 1 to {}", limits::kRuns));
  require(options.gamma >= 0 && options.gamma <= 1, "gamma must be from 0 to 1");
  return {named<AgentKind>("agent", options.agent, AgentKind::names()),
          named<Objective>("objective", options.objective, kObjectiveNames),
          options.episodes,
          schedule_of("alpha", options.alpha, options.final_alpha),
          options.gamma,
          schedule_of("explore", options.explore, options.final_explore),
          options.keep_policy};
}

LearningOptions learning_options_of(const Configuration& configuration) {
  const LearningSettings& settings = configuration.learning;
  const auto end_of = [](Schedule s) {
    return s.from == s.to ? std::nullopt : std::optional(s.to);
  };
  return {std::string(name_of(settings.agent)),
          std::string(name_of(settings.objective)),
          settings.episodes,
          configuration.seeds,
          configuration.first_seed,
          settings.alpha.from,
          settings.gamma,
          settings.explore.from,
          end_of(settings.alpha),
          end_of(settings.explore),
          settings.keep_policy || settings.keep_q_table};
}

}  // namespace twirl
