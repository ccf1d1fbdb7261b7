#include "engine/verify/figure_layout.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <tuple>

#include "engine/dynamics/layers.h"

namespace twirl {
namespace {

using kernels::TaskStatus;

// Few enough that their values stay in L1 while they are visited out of order.
constexpr std::size_t kTaskStates = 512;

// What the states of a UniformRun have in common.
struct RunKey {
  Action actions = 0;
  TaskStatus status = TaskStatus::open;
  double floor = 0, term = 0;  // of the true dynamics
  double rest = 0, lower = 0;  // of the worst
  double reward = 0;

  auto operator<=>(const RunKey&) const = default;
};

class FigureWriter {
 public:
  FigureWriter(const Dynamics& truth, const Dynamics& worst, Objective objective, double gamma,
               const FirstSteps& first, FigureLayout& out)
      : product_(truth.product()),
        truth_(truth.programs().view()),
        worst_(worst.programs().view()),
        rewards_(product_, objective),
        gamma_(gamma),
        first_(first),
        out_(out),
        uniform_(product_.world->states(), kUnknown) {}

  bool is_uniform(StateId state) {
    const StateId place = product_.world_state[state];
    if (uniform_[place] == kUnknown) uniform_[place] = has_uniform_programs(place) ? kYes : kNo;
    // Equal rewards may have been summed in different orders.
    const auto rewards = rewards_.of(state);
    return uniform_[place] == kYes && std::ranges::all_of(rewards, [&](double reward) {
             return std::abs(reward - rewards.front()) <= 2e-15 * std::abs(reward);
           });
  }

  void add_uniform(std::span<const StateId> states) {
    FigureTask& task = begin_task(states);
    std::map<RunKey, std::vector<StateId>, std::greater<>> runs;
    for (const StateId state : states) runs[key_of(state)].push_back(state);
    task.runs.reserve(runs.size());
    for (const auto& [key, members] : runs) {
      task.runs.push_back(run_of(key, members.size()));
      for (const StateId state : members) add_words(state);
    }
  }

  void add_general(std::span<const StateId> states) {
    FigureTask& task = begin_task(states);
    task.states.reserve(states.size());
    for (const StateId state : states) {
      const StateId place = product_.world_state[state];
      task.states.push_back({state, product_.first_choice[state], product_.first_neighbour[state],
                             add_rewards(state), truth_.of_world_state[place],
                             worst_.of_world_state[place], status_of(state)});
    }
    // Loops of the same length in a row are predicted.
    std::ranges::stable_sort(task.states, {}, [&](const kernels::GeneralState& state) {
      const kernels::Program& program = truth_.programs[state.true_program];
      return std::tuple(program.width, program.actions, program.shared);
    });
  }

 private:
  enum Answer : std::uint8_t { kUnknown, kNo, kYes };

  TaskStatus status_of(StateId state) const {
    if (product_.accepting(state)) return TaskStatus::accepted;
    return product_.decided(state) ? TaskStatus::rejected : TaskStatus::open;
  }

  // Each action favours its own one of the shared successors, and by the same weights.
  bool has_uniform_programs(StateId place) const {
    const kernels::Program &truth = truth_.of(place), &worst = worst_.of(place);
    if (truth.width != 1 || worst.width != 1 || truth.shared != truth.actions) return false;
    const kernels::ProgramRow* const rows = truth_.rows + truth.first_row;
    const kernels::ProgramRow* const worst_rows = worst_.rows + worst.first_row;
    const auto weights = [&](Action action) {
      return std::tuple(rows[action].floor, truth_.terms[rows[action].first_term].weight,
                        worst_.terms[worst_rows[action].first_term].weight);
    };
    std::uint64_t favoured = 0;
    for (Action action = 0; action < truth.actions; ++action) {
      const std::uint32_t slot = truth_.terms[rows[action].first_term].slot;
      const kernels::Term& bound = worst_.terms[worst_rows[action].first_term];
      if (!rows[action].shares || weights(action) != weights(0)) return false;
      if ((bound.slot != slot && bound.weight != 0) || (favoured >> slot & 1U) != 0) return false;
      favoured |= std::uint64_t{1} << slot;
    }
    return true;
  }

  RunKey key_of(StateId state) const {
    const StateId place = product_.world_state[state];
    const kernels::ProgramRow& row = truth_.rows[truth_.of(place).first_row];
    const kernels::ProgramRow& worst = worst_.rows[worst_.of(place).first_row];
    return {product_.actions(state),
            status_of(state),
            row.floor,
            truth_.terms[row.first_term].weight,
            worst.rest,
            worst_.terms[worst.first_term].weight,
            rewards_.of(state).front()};
  }

  kernels::UniformRun run_of(const RunKey& key, std::uint32_t states) const {
    kernels::UniformRun run{.first_word = out_.words.size(),
                            .states = states,
                            .actions = key.actions,
                            .status = key.status};
    if (key.status == TaskStatus::accepted) run.constant = kernels::kAccepted;
    const auto weigh = [&](std::size_t lane, double shared, double favoured) {
      run.shared.lane[lane] = shared;
      run.favoured.lane[lane] = favoured;
    };
    if (key.status == TaskStatus::open) {
      weigh(kernels::kWorstLane, key.floor, key.term);
      weigh(kernels::kBestLane, key.floor, key.term);
      weigh(kernels::kCertificateLane, key.rest, key.lower);
    }
    weigh(kernels::kReturnLane, gamma_ * key.floor, gamma_ * key.term);
    run.constant.lane[kernels::kReturnLane] = key.reward;
    return run;
  }

  void add_words(StateId state) {
    out_.words.push_back(state * kernels::kLanes);
    out_.words.push_back(product_.first_choice[state]);
    const kernels::Program& program = truth_.of(product_.world_state[state]);
    const StateId* const neighbours = &product_.neighbour[product_.first_neighbour[state]];
    for (const auto& row : std::span(truth_.rows + program.first_row, program.actions)) {
      out_.words.push_back(neighbours[truth_.terms[row.first_term].slot] * kernels::kLanes);
    }
  }

  // A state often has the rewards of the one before it.
  std::uint32_t add_rewards(StateId state) {
    const auto rewards = rewards_.of(state);
    std::vector<double>& all = out_.rewards;
    if (all.size() < rewards.size() ||
        !std::ranges::equal(std::span(all).last(rewards.size()), rewards)) {
      all.insert(all.end(), rewards.begin(), rewards.end());
    }
    return all.size() - rewards.size();
  }

  FigureTask& begin_task(std::span<const StateId> states) {
    FigureTask& task = out_.tasks.emplace_back();
    for (const StateId state : states) {
      task.first_free = std::min(task.first_free, first_.free[state]);
      task.first_latched = std::min(task.first_latched, first_.latched[state]);
    }
    return task;
  }

  const Product& product_;
  kernels::ProgramView truth_, worst_;
  ChoiceRewards rewards_;
  double gamma_;
  const FirstSteps& first_;
  FigureLayout& out_;
  std::vector<Answer> uniform_;  // per world state
};

}  // namespace

FigureLayout lay_out_figures(const Dynamics& truth, const Dynamics& worst, Objective objective,
                             double gamma, const FirstSteps& first) {
  const Product& product = truth.product();
  FigureLayout layout;
  FigureWriter writer(truth, worst, objective, gamma, first, layout);
  std::vector<StateId> uniform, general;
  std::size_t words = 0;
  for (StateId state = 0; state < product.states(); ++state) {
    const bool simple = writer.is_uniform(state);
    (simple ? uniform : general).push_back(state);
    if (simple) words += 2 + product.actions(state);
  }
  layout.words.reserve(words);
  // States of one world state read the same programs.
  std::ranges::stable_sort(general, {}, [&](StateId state) { return product.world_state[state]; });
  const auto task = [](std::span<const StateId> states, std::size_t begin) {
    return states.subspan(begin, std::min(kTaskStates, states.size() - begin));
  };
  for (std::size_t i = 0; i < uniform.size(); i += kTaskStates)
    writer.add_uniform(task(uniform, i));
  for (std::size_t i = 0; i < general.size(); i += kTaskStates)
    writer.add_general(task(general, i));
  return layout;
}

}  // namespace twirl
