#include <fmt/core.h>
#include <omp.h>
#include <twirl/twirl.h>

#include <algorithm>
#include <numeric>
#include <ranges>

#include "engine/api/options.h"
#include "engine/base/error.h"
#include "engine/pipeline/stage_cache.h"

namespace twirl {
namespace {

StateId product_state_of(const Product& product, const Situation& situation) {
  const auto pair_of = [&](StateId s) {
    return std::pair(product.automaton_state[s], product.world_state[s]);
  };
  const std::pair wanted(situation.automaton_state, situation.state);
  const auto states = std::views::iota(StateId{0}, product.states());
  const auto found = std::ranges::lower_bound(states, wanted, {}, pair_of);
  if (found == states.end() || pair_of(*found) != wanted) {
    throw InputError(fmt::format("no episode can be in state {} with automaton state {}",
                                 situation.state, situation.automaton_state));
  }
  return *found;
}

Situation situation_at(const Product& product, Step step, StateId state, bool latched) {
  return {step, product.world_state[state], product.automaton_state[state], latched,
          product.accepting(state)};
}

Decision decision_in(const Shield& shield, const Situation& situation) {
  if (situation.step >= shield.horizon) throw InputError("the episode is over");
  return shield.decide(situation.step, product_state_of(*shield.product, situation),
                       situation.latched);
}

RunResult result_of(const RunRecord& record, const Automaton& automaton) {
  RunResult result{record.seed,         record.episodes,    record.satisfied,
                   record.final_reward, record.accepted_at, record.last_trajectory};
  for (const PolicyEntry& entry : record.policy) {
    result.policy.push_back({{entry.step, entry.world_state, entry.automaton_state,
                              entry.latched != 0, entry.automaton_state == automaton.accepting},
                             entry.action});
  }
  return result;
}

}  // namespace

struct ShieldedMdp::Parts {
  Configuration configuration;
  std::shared_ptr<const Shield> shield;
  std::optional<bool> constrained_optimum;
};

ShieldedMdp::ShieldedMdp(const Mdp& mdp, const TaskOptions& task, const ShieldOptions& shield) {
  const Study study{.name = "the MDP", .configurations = {configuration_of(mdp, task, shield)}};
  StageCache stages(study);
  stages.require_memory(0);
  parts_ = std::make_shared<Parts>(Parts{study.configurations[0], stages.shield(0)});
}

std::vector<StudyEntry> ShieldedMdp::from_study(const std::string& path,
                                                const std::vector<std::string>& overrides) {
  const Study study = load_study(path, overrides);
  StageCache stages(study);
  std::vector<StudyEntry> entries;
  for (std::size_t i = 0; i < study.configurations.size(); ++i) {
    const Configuration& configuration = study.configurations[i];
    stages.require_memory(i);
    const Parts parts{configuration, stages.shield(i), study.constrained_optimum};
    entries.push_back({describe(configuration), ShieldedMdp(std::make_shared<Parts>(parts)),
                       learning_options_of(configuration)});
  }
  return entries;
}

std::uint32_t ShieldedMdp::horizon() const { return parts_->shield->horizon; }

Certification ShieldedMdp::certify(const LearningOptions& learning) const {
  Study study{.configurations = {parts_->configuration},
              .constrained_optimum = parts_->constrained_optimum};
  study.configurations[0].learning = settings_of(learning);
  const Assessment assessment = StageCache(study).assess(0);
  const Figures& figures = assessment.figures;
  return {figures.guaranteed,          figures.certificate,   figures.worst_case,
          figures.best_case,           figures.initial_bound, figures.optimal_return,
          figures.constrained_optimum, assessment.reasons,    assessment.remedies};
}

std::vector<RunResult> ShieldedMdp::learn(const LearningOptions& learning) const {
  const Learner learner(parts_->shield, settings_of(learning));
  std::vector<std::uint64_t> seeds(learning.seeds);
  std::iota(seeds.begin(), seeds.end(), learning.seed);
  const std::size_t batch =
      std::clamp<std::size_t>(seeds.size() / omp_get_max_threads(), 1, learner.interleave());
  std::vector<RunResult> results(seeds.size());
  std::exception_ptr failure;
#pragma omp parallel for schedule(dynamic)
  for (std::size_t first = 0; first < seeds.size(); first += batch) {
    try {
      std::ranges::transform(
          learner.run(std::span(seeds).subspan(first, std::min(batch, seeds.size() - first))),
          &results[first], [&](const RunRecord& record) {
            return result_of(record, parts_->shield->product->automaton);
          });
    } catch (...) {
#pragma omp critical
      failure = std::current_exception();
    }
  }
  if (failure) std::rethrow_exception(failure);
  return results;
}

Situation ShieldedMdp::begin(std::uint32_t state) const {
  const Product& product = *parts_->shield->product;
  for (const StateId start : product.possible_starts) {
    if (product.world_state[start] == state) return situation_at(product, 0, start, false);
  }
  throw InputError(fmt::format("state {} is not a possible start", state));
}

std::vector<std::uint32_t> ShieldedMdp::allowed(const Situation& situation) const {
  return decision_in(*parts_->shield, situation).allowed;
}

Situation ShieldedMdp::advance(const Situation& situation, std::uint32_t next_state) const {
  const Shield& shield = *parts_->shield;
  const Product& product = *shield.product;
  const bool latches = decision_in(shield, situation).latches;
  const StateId from = product_state_of(product, situation);
  for (auto i = product.first_neighbour[from]; i < product.first_neighbour[from + 1]; ++i) {
    const StateId next = product.neighbour[i];
    if (product.world_state[next] != next_state) continue;
    return situation_at(product, situation.step + 1, next,
                        shield.arrive(latches, situation.step + 1, next).latched());
  }
  throw InputError(
      fmt::format("no action leads from state {} to state {}", situation.state, next_state));
}

}  // namespace twirl
