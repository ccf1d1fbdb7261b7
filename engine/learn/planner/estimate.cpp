#include "engine/learn/planner/estimate.h"

#include <algorithm>
#include <ranges>

namespace twirl {
namespace {

// How many observations the prior counts for, where the knowledge says something and where not.
constexpr double kInformedPrior = 8, kBlindPrior = 1;

auto transitions_of(const World& world, ChoiceId choice) {
  return std::views::iota(world.first_transition[choice], world.first_transition[choice + 1]);
}

// The rewards of the transitions seen so far, each counted once, in groups.
class Groups {
 public:
  explicit Groups(std::size_t groups) : members_(groups), mean_(groups) {}

  // Welford's update, which gives exactly no spread for equal rewards.
  void add(std::size_t group, double reward) {
    const double off = reward - mean_[group];
    freedom_ += members_[group] > 0 ? 1 : 0;
    mean_[group] += off / ++members_[group];
    squares_ += off * (reward - mean_[group]);
  }

  double mean(std::size_t group, double otherwise) const {
    return members_[group] > 0 ? mean_[group] : otherwise;
  }
  bool has_variance() const { return freedom_ > 0; }
  double variance() const { return squares_ / freedom_; }  // within a group

 private:
  std::vector<double> members_, mean_;
  double squares_ = 0, freedom_ = 0;
};

// The weight of a prediction by the state arrived at, against one by the choice made.
double trust_in_arrival(const Groups& arrivals, const Groups& choices) {
  if (!arrivals.has_variance()) return choices.has_variance() ? 0 : 0.5;
  if (arrivals.variance() == 0) return 1;
  if (!choices.has_variance()) return 0;
  return choices.variance() / (choices.variance() + arrivals.variance());
}

}  // namespace

// How often a likely successor has followed, over all choices that also have an unlikely one.
double WorldEstimate::likely_share() const {
  double hits = 0, tries = 0, bound = 0;
  for (ChoiceId choice = 0; choice < world_.choices(); ++choice) {
    double own_hits = 0, own_bound = 0;
    bool can_slip = false;
    for (const TransitionId i : transitions_of(world_, choice)) {
      can_slip = can_slip || given_.lower[i] == 0;
      own_bound += given_.lower[i];
      if (given_.lower[i] > 0) own_hits += static_cast<double>(seen_[i].count);
    }
    if (!can_slip || own_bound == 0) continue;
    bound = std::max(bound, own_bound);
    hits += own_hits;
    tries += static_cast<double>(tries_[choice]);
  }
  return (hits + kInformedPrior * bound) / (tries + kInformedPrior);
}

std::vector<double> WorldEstimate::probabilities() const {
  const bool intervals = !given_.upper.empty();
  const double share = intervals ? 0 : likely_share();
  std::vector<double> probability(world_.transitions());
  for (ChoiceId choice = 0; choice < world_.choices(); ++choice) {
    const auto row = transitions_of(world_, choice);
    double likely = 0, rest = 1, width = 0;
    for (const TransitionId i : row) {
      likely += given_.lower[i] > 0 ? 1 : 0;
      rest -= given_.lower[i];
      if (intervals) width += given_.upper[i] - given_.lower[i];
    }
    const double unlikely = static_cast<double>(row.size()) - likely;
    const auto prior = [&](TransitionId i) {
      if (intervals) {
        const double room = given_.upper[i] - given_.lower[i];
        return given_.lower[i] + (width > 0 ? std::max(0.0, rest) * room / width : 0);
      }
      if (likely == 0 || unlikely == 0) return 1 / (likely + unlikely);
      return given_.lower[i] > 0 ? share / likely : (1 - share) / unlikely;
    };
    const double strength = likely > 0 ? kInformedPrior : kBlindPrior;
    const double scale = 1 / (static_cast<double>(tries_[choice]) + strength);
    for (const TransitionId i : row) {
      probability[i] = (static_cast<double>(seen_[i].count) + strength * prior(i)) * scale;
    }
  }
  return probability;
}

// A transition's reward is predicted by what arriving at its successor has paid, as on a grid, and
// by what its choice has paid, as in many model files, each as far as it has held true so far. The
// prediction counts as one observation.
std::vector<double> WorldEstimate::rewards(std::span<const double> probability) const {
  Groups arrivals(world_.states()), choices(world_.choices()), all(1);
  std::vector<Seen> paid_on_arrival(world_.states());
  for (ChoiceId choice = 0; choice < world_.choices(); ++choice) {
    for (const TransitionId i : transitions_of(world_, choice)) {
      if (seen_[i].count == 0) continue;
      arrivals.add(world_.successor[i], seen_[i].mean());
      choices.add(choice, seen_[i].mean());
      all.add(0, seen_[i].mean());
      paid_on_arrival[world_.successor[i]].count += seen_[i].count;
      paid_on_arrival[world_.successor[i]].reward += seen_[i].reward;
    }
  }
  const double trust = trust_in_arrival(arrivals, choices), typical = all.mean(0, 0);
  std::vector<double> reward(world_.choices());
  for (ChoiceId choice = 0; choice < world_.choices(); ++choice) {
    for (const TransitionId i : transitions_of(world_, choice)) {
      const Seen& arrival = paid_on_arrival[world_.successor[i]];
      const double predicted = trust * (arrival.count > 0 ? arrival.mean() : typical) +
                               (1 - trust) * choices.mean(choice, typical);
      reward[choice] +=
          probability[i] * (seen_[i].reward + predicted) / static_cast<double>(seen_[i].count + 1);
    }
  }
  return reward;
}

}  // namespace twirl
