#include "engine/world/builder.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "engine/base/limits.h"
#include "engine/base/text.h"

namespace twirl {
namespace {

constexpr double kRoundingPerEntry = 1e-6;  // of probabilities printed with six digits
constexpr double kMostRounding = 1e-5;
constexpr double kSummingNoise = 1e-14;  // scaling by so little would only disturb the digits given

}  // namespace

double checked_reward(double reward) {
  if (!(std::abs(reward) <= limits::kReward)) {
    throw InputError(fmt::format("a reward of {} is past the limit of {} in magnitude", reward,
                                 limits::kReward));
  }
  return reward + 0.0;
}

void check_world_size(std::uint64_t states, std::uint64_t transitions) {
  if (states > limits::kWorldStates) {
    throw InputError(fmt::format("{} states are past the limit of {} for a world", states,
                                 limits::kWorldStates));
  }
  if (transitions > limits::kWorldTransitions) {
    throw InputError(fmt::format("{} transitions are past the limit of {} for a world", transitions,
                                 limits::kWorldTransitions));
  }
}

StateId WorldBuilder::add_state(double reward) {
  end_state();
  check_world_size(states_ + 1ULL, 0);
  state_reward_ = checked_reward(reward);
  return states_++;
}

void WorldBuilder::add_choice(std::string_view name, double reward) {
  if (states_ == 0) throw InputError("a choice comes before any state");
  end_choice();
  choice_reward_ = checked_reward(reward);
  const std::string position = std::to_string(world_.choices() - world_.first_choice.back());
  if (name.empty()) name = position;
  auto known = action_ids_.find(name);
  if (known == action_ids_.end()) {
    known = action_ids_.emplace(name, world_.action_names.size()).first;
    world_.action_names.emplace_back(name);
  }
  world_.action_name.push_back(known->second);
  choice_open_ = true;
}

void WorldBuilder::add_transition(StateId successor, double probability, double reward) {
  add_entry({successor, probability, probability, reward});
}

void WorldBuilder::add_interval(StateId successor, double lower, double upper, double reward) {
  add_entry({successor, lower, upper, reward});
  if (!std::exchange(intervals_, true)) world_.lower = world_.upper = world_.probability;
}

void WorldBuilder::add_entry(Entry entry) {
  if (!choice_open_) throw InputError("a transition comes before any choice of its state");
  for (const double bound : {entry.lower, entry.upper}) {
    if (!(bound >= 0 && bound <= 1 + kRoundingPerEntry)) {
      refuse_choice(fmt::format("the probability {} is not between 0 and 1", bound));
    }
  }
  if (entry.lower > entry.upper) {
    refuse_choice(fmt::format("the interval [{}, {}] is empty", entry.lower, entry.upper));
  }
  check_world_size(0, world_.successor.size() + entries_.size() + 1);
  entry.reward = checked_reward(state_reward_ + choice_reward_ + entry.reward);
  if (entry.upper > 0) entries_.push_back(entry);
}

void WorldBuilder::merge_entries() {
  std::ranges::sort(entries_, {}, [](const Entry& entry) {
    return std::tie(entry.successor, entry.lower, entry.upper, entry.reward);
  });
  std::size_t kept = 0;
  for (auto first = entries_.begin(); first != entries_.end(); ++kept) {
    const auto end = std::find_if(first, entries_.end(), [&](const Entry& entry) {
      return entry.successor != first->successor;
    });
    if (random_rewards_ && end - first > 1) {
      note_payouts(world_.transitions() + kept, {first, end});
    }
    Entry same = *first;
    while (++first != end) {
      same.lower += first->lower;
      same.upper += first->upper;
      same.reward += (first->reward - same.reward) * (first->upper / same.upper);  // keeps the mean
    }
    entries_[kept] = same;
  }
  entries_.resize(kept);
}

void WorldBuilder::note_payouts(TransitionId transition, std::span<const Entry> repeats) {
  std::map<double, double> weight_of_reward;
  double total = 0;
  for (const Entry& entry : repeats) {
    weight_of_reward[entry.reward] += entry.upper;
    total += entry.upper;
  }
  if (weight_of_reward.size() < 2) return;
  world_.payout.resize(transition, kNone);
  world_.payout.push_back(world_.payouts.size());
  std::vector<Payout>& payouts = world_.payouts.emplace_back();
  for (const auto& [reward, weight] : weight_of_reward) {
    if (weight / total > 0) payouts.push_back({weight / total, reward});
  }
}

std::optional<double> WorldBuilder::end_choice(double rounding) {
  if (!choice_open_) return std::nullopt;
  const double tolerance = std::min(kRoundingPerEntry * entries_.size(), kMostRounding);
  merge_entries();
  if (entries_.empty()) refuse_choice("it has no successor");
  double least = 0;
  double most = 0;
  for (const Entry& entry : entries_) {
    least += entry.lower;
    most += entry.upper;
  }
  const bool misses = least > 1 + tolerance || most < 1 - tolerance;
  if (misses && std::max(least - 1, 1 - most) > rounding) {
    refuse_choice(least == most
                      ? fmt::format("its probabilities sum to {:.10g}, not 1", least)
                      : fmt::format("its intervals allow sums from {:.10g} to {:.10g}, but not 1",
                                    least, most));
  }
  const double share = most > least ? std::clamp((1 - least) / (most - least), 0.0, 1.0) : 0;
  const double sum = least + share * (most - least);
  const double scale = std::abs(sum - 1) > kSummingNoise ? sum : 1;
  for (const Entry& entry : entries_) {
    const double probability =
        std::min((entry.lower + share * (entry.upper - entry.lower)) / scale, 1.0);
    world_.successor.push_back(entry.successor);
    world_.probability.push_back(probability);
    world_.reward.push_back(entry.reward);
    if (intervals_) {
      world_.lower.push_back(std::min(entry.lower / scale, probability) + 0.0);
      world_.upper.push_back(std::clamp(entry.upper / scale, probability, 1.0));
    }
  }
  world_.first_transition.push_back(world_.transitions());
  entries_.clear();
  choice_open_ = false;
  return misses ? std::optional(sum) : std::nullopt;
}

void WorldBuilder::end_state() {
  if (world_.states() == states_) return;
  end_choice();
  if (world_.choices() == world_.first_choice.back()) {
    add_choice();
    add_transition(states_ - 1, 1);
    end_choice();
  }
  world_.first_choice.push_back(world_.choices());
}

std::vector<StateId>& WorldBuilder::label(std::string_view name) {
  if (const auto known = labels_.find(name); known != labels_.end()) return known->second;
  if (name.empty()) throw InputError("a label has no name");
  if (labels_.size() == limits::kLabels) {
    throw InputError(fmt::format("more labels than the limit of {}", limits::kLabels));
  }
  return labels_[std::string(name)];
}

void WorldBuilder::add_label(std::string_view name) { label(name); }
void WorldBuilder::add_label(std::string_view name, StateId state) { label(name).push_back(state); }

void WorldBuilder::reserve(std::size_t transitions) {
  world_.successor.reserve(transitions);
  world_.probability.reserve(transitions);
  world_.reward.reserve(transitions);
}

void WorldBuilder::refuse_choice(std::string_view cause) const {
  throw InputError(fmt::format("state {}, action {}: {}", states_ - 1,
                               in_quotes(world_.action_names[world_.action_name.back()]), cause));
}

World WorldBuilder::finish() {
  if (states_ == 0) throw InputError("the model has no states");
  end_state();
  if (!world_.payout.empty()) world_.payout.resize(world_.transitions(), kNone);
  const auto must_exist = [&](StateId state, std::string_view role) {
    if (state < states_) return;
    throw InputError(
        fmt::format("{} is state {}, but the states are 0 to {}", role, state, states_ - 1));
  };
  for (const StateId start : world_.starts) must_exist(start, "the start");
  must_exist(std::ranges::max(world_.successor), "a successor");
  for (auto& [name, states] : labels_) {
    std::ranges::sort(states);
    states.erase(std::unique(states.begin(), states.end()), states.end());
    if (!states.empty()) must_exist(states.back(), "one with the label " + in_quotes(name));
    world_.labels.push_back({name, std::move(states)});
  }
  return std::exchange(*this, {}).world_;
}

}  // namespace twirl
