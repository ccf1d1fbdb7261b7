// What every world promises, wherever it came from. Shared by the tests and the fuzzers.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <random>
#include <string>

#include "engine/base/limits.h"
#include "engine/world/world.h"

namespace twirl::testing {

template <typename Iterator>
bool strictly_ascend(Iterator first, Iterator last) {
  return std::adjacent_find(first, last, std::greater_equal<>()) == last;
}

inline std::string fault_in_choice(const World& world, ChoiceId choice) {
  const TransitionId first = world.first_transition[choice];
  const TransitionId last = world.first_transition[choice + 1];
  if (!strictly_ascend(world.successor.begin() + first, world.successor.begin() + last)) {
    return "successors out of order";
  }
  if (world.action_name[choice] >= world.action_names.size()) return "an action without a name";
  if (world.grid && (world.intended[choice] < first || world.intended[choice] >= last)) {
    return "an intended move of another choice";
  }
  double sum = 0;
  for (TransitionId t = first; t < last; ++t) {
    const double p = world.probability[t];
    const double lower = world.has_intervals() ? world.lower[t] : p;
    const double upper = world.has_intervals() ? world.upper[t] : p;
    if (!(0 <= lower && lower <= p && p <= upper && upper <= 1 && upper > 0))
      return "a bad probability";
    if (!(std::abs(world.reward[t]) <= limits::kReward)) return "a reward past the limit";
    if (world.successor[t] >= world.states()) return "a successor that is no state";
    sum += p;
  }
  return std::abs(sum - 1) <= 1e-12 ? "" : "probabilities that do not sum to 1";
}

inline std::string fault_in_payouts(const World& world) {
  if (!world.payout.empty() && world.payout.size() != world.transitions()) return "too few payouts";
  for (TransitionId t = 0; t < world.payout.size(); ++t) {
    if (world.payout[t] == kNone) continue;
    double sum = 0, mean = 0, scale = 1;
    for (const auto& [probability, reward] : world.payouts.at(world.payout[t])) {
      if (!(probability > 0 && std::abs(reward) <= limits::kReward)) return "a bad payout";
      sum += probability;
      mean += probability * reward;
      scale = std::max(scale, std::abs(reward));
    }
    if (std::abs(sum - 1) > 1e-9) return "payouts that do not sum to 1";
    if (std::abs(mean - world.reward[t]) > 1e-9 * scale) return "a reward that is not the mean";
  }
  return "";
}

// Plays at random from the start. On a grid without gotos, each step goes to a neighbour and earns
// its reward, or stays in an absorbing cell for nothing.
inline std::string fault_in_random_play(const World& world) {
  std::minstd_rand random(1);
  StateId state = world.starts.front();
  for (int step = 0; step < 200; ++step) {
    const ChoiceId first = world.first_choice[state];
    const ChoiceId choice = first + random() % (world.first_choice[state + 1] - first);
    TransitionId t = world.first_transition[choice];
    for (double draw = (random() % 1000) / 1000.0; draw >= world.probability[t]; ++t) {
      draw -= world.probability[t];
    }
    if (t >= world.first_transition[choice + 1]) return "a draw past the choice's end";
    if (world.grid && std::ranges::binary_search(world.grid->absorbing, state)) {
      if (world.successor[t] != state || world.reward[t] != 0) return "an absorbing cell that acts";
    } else if (world.grid && world.grid->jumps.empty()) {
      const Cell from = world.grid->cell[state];
      const Cell to = world.grid->cell[world.successor[t]];
      if (from.row - to.row + 1 > 2 || from.column - to.column + 1 > 2) return "a jump";
      if (world.reward[t] != world.grid->reward[world.successor[t]] + world.grid->step_reward)
        return "another cell's reward";
    }
    state = world.successor[t];
  }
  return "";
}

// The first promise that the world breaks; empty if it keeps them all.
inline std::string fault_in(const World& world) {
  const std::size_t transitions = world.transitions();
  const std::size_t intervals = world.has_intervals() ? transitions : 0;
  if (world.starts.empty() || !strictly_ascend(world.starts.begin(), world.starts.end()) ||
      world.starts.back() >= world.states()) {
    return "a start that is no state";
  }
  if (world.first_choice.front() != 0 || world.first_choice.back() != world.choices() ||
      world.first_transition.front() != 0 || world.first_transition.back() != transitions ||
      world.probability.size() != transitions || world.reward.size() != transitions ||
      world.lower.size() != intervals || world.upper.size() != intervals ||
      world.action_name.size() != world.choices() ||
      world.intended.size() != (world.grid ? world.choices() : 0) ||
      (world.grid && world.grid->cell.size() != world.states())) {
    return "arrays of the wrong size";
  }
  if (!strictly_ascend(world.first_choice.begin(), world.first_choice.end()) ||
      !strictly_ascend(world.first_transition.begin(), world.first_transition.end())) {
    return "a state or a choice with nothing in it";
  }
  for (const Label& label : world.labels) {
    if (!strictly_ascend(label.states.begin(), label.states.end()) ||
        (!label.states.empty() && label.states.back() >= world.states())) {
      return "a bad label";
    }
  }
  for (ChoiceId choice = 0; choice < world.choices(); ++choice) {
    if (std::string fault = fault_in_choice(world, choice); !fault.empty()) return fault;
  }
  if (std::string fault = fault_in_payouts(world); !fault.empty()) return fault;
  return fault_in_random_play(world);
}

}  // namespace twirl::testing
