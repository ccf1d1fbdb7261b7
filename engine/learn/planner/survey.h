// Exploring without a plan: walk to the nearest choice that has been tried too seldom, and try it.
// It looks at the world alone, so a search costs far less than a plan over the time-product.
#pragma once

#include <vector>

#include "engine/env/environment.h"
#include "engine/learn/planner/estimate.h"

namespace twirl {

class Survey {
 public:
  // It wants every choice tried `tries` times. With 0, it wants every state arrived at. `world` and
  // `estimate` must outlive it.
  Survey(const World& world, const WorldEstimate& estimate, std::uint64_t tries);

  bool wants(ChoiceId choice) const;
  bool complete() const;

  // Forgets which choices the shield has refused, since it may now allow them.
  void begin_stretch();

  // An allowed action that is wanted, if there is one here; else kNone.
  Action wanted_action(StateId place, const ActionSet& allowed, Draw draw);

  // The same, or else the first step towards one; kNone if none is in reach.
  Action next_action(StateId place, const ActionSet& allowed, Step steps_left, Draw draw);

  void arrive(StateId place) { arrived_[place] = 1; }

 private:
  struct Move {
    StateId from;
    ChoiceId choice;
  };

  std::span<const StateId> destinations(ChoiceId choice) const;
  bool leads_somewhere_new(ChoiceId choice) const;
  bool open(ChoiceId choice) const { return refused_in_[choice] != stretch_; }
  void find_route(StateId place, Step steps_left);

  const World& world_;
  const WorldEstimate& estimate_;
  std::uint64_t tries_;
  std::vector<std::uint8_t> arrived_;  // per state

  // Per choice, the successors that are at least half as probable as any other.
  std::vector<std::uint32_t> first_destination_{0};
  std::vector<StateId> destination_;

  std::uint64_t stretch_ = 1;
  std::vector<std::uint64_t> refused_in_;  // per choice: a stretch
  bool nothing_in_reach_ = false;          // for the rest of this stretch

  std::vector<Move> route_;       // the next move last
  std::vector<Move> reached_by_;  // per state, during a search
  std::vector<StateId> queue_;
};

}  // namespace twirl
