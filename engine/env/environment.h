// Episodes under a shield: reset, allowed actions and step. The caller holds the episode and brings
// the random numbers, so one environment serves any number of episodes and threads.
#pragma once

#include <algorithm>
#include <bit>
#include <memory>
#include <optional>

#include "engine/env/moves.h"
#include "engine/shield/shield.h"

namespace twirl {

using kernels::Draw;

// A state of the shielded time-product. The episode is over when `step` is the horizon.
struct Position {
  Step step = 0;
  StateKey key;

  StateId state() const { return key.state(); }
  bool operator==(const Position&) const = default;
};

// The actions that the shield allows at one position. There is at least one.
class ActionSet {
 public:
  ActionSet(kernels::Ruling ruling, ChoiceId first, Action actions)
      : ruling_(ruling), first_(first), actions_(actions) {}

  Action actions() const { return actions_; }  // of the state, allowed or not
  bool contains(Action action) const {
    return action < actions_ && kernels::test_bit(ruling_.row, first_ + action);
  }
  bool shield_in_control() const { return ruling_.fallback; }
  bool latches() const { return ruling_.latches; }

  // A bit for each of the kernels::kWordBits actions from `from` on.
  std::uint64_t bits(Action from = 0) const {
    return kernels::bits_at(ruling_.row, first_ + from,
                            std::min<std::size_t>(actions_ - from, kernels::kWordBits));
  }

  void for_each(auto&& visit) const {
    for (Action from = 0; from < actions_; from += kernels::kWordBits) {
      for (std::uint64_t rest = bits(from); rest != 0; rest &= rest - 1) {
        visit(from + static_cast<Action>(std::countr_zero(rest)));
      }
    }
  }

  // The first of those with the greatest score(action).
  Action best(auto&& score) const {
    Action leader = kNone;
    decltype(score(leader)) most{};
    for_each([&](Action action) {
      const auto own = score(action);
      if (leader != kNone && !(own > most)) return;
      leader = action;
      most = own;
    });
    return leader;
  }

  Action size() const { return kernels::count_bits(ruling_.row, first_, first_ + actions_); }

  // One of them, uniformly. It stays uniform given that the draw fell under some limit.
  Action pick(Draw draw) const {
    Action skip = kernels::one_of(size(), kernels::spread(draw));
    for (Action from = 0;; from += kernels::kWordBits) {
      for (std::uint64_t rest = bits(from); rest != 0; rest &= rest - 1) {
        if (skip-- == 0) return from + std::countr_zero(rest);
      }
    }
  }

 private:
  kernels::Ruling ruling_;
  ChoiceId first_;
  Action actions_;
};

struct StepResult {
  Position next;
  float reward = 0;
};

// Immutable, and cheap to copy.
class ShieldedEnvironment {
 public:
  // `moves`, if given, must be for the shield's product and the same objective.
  ShieldedEnvironment(std::shared_ptr<const Shield> shield, Objective objective,
                      std::shared_ptr<const MoveTable> moves = nullptr);

  // The same world under another shield of it, with every episode beginning at `start`.
  ShieldedEnvironment restricted(std::shared_ptr<const Shield> shield, StateId start) const;

  const Shield& shield() const { return *shield_; }
  const Product& product() const { return *shield_->product; }
  const MoveTable& moves() const { return *moves_; }
  const kernels::LearnModel& model() const { return model_; }  // as the tuned kernel sees it
  Step horizon() const { return model_.horizon; }

  // `last` is the product state in which the episode before ended, or kNone for a first episode.
  // draw() gives a Draw, and is called for a choice among starts and for a mixture's coin.
  Position reset(StateId last, auto&& draw) const { return {0, model_.starts.begin(last, draw)}; }

  // The same for an episode that has begun in this world state; none if that is no possible start.
  std::optional<Position> reset_at(StateId world_state, Draw coin) const;

  bool over(Position at) const { return at.step >= model_.horizon; }
  bool accepted(Position at) const { return model_.accepting[at.state()] != 0; }

  // The episode must not be over.
  ActionSet allowed(Position at) const {
    const ChoiceId first = model_.first_choice[at.state()],
                   end = model_.first_choice[at.state() + 1];
    return {model_.shield.rule(at.step, first, end, at.key.latched()), first, end - first};
  }

  // `allowed` is that of `at`. The guarantee needs an action from it.
  StepResult step(Position at, const ActionSet& allowed, Action action, Draw draw) const {
    const kernels::Outcome outcome =
        kernels::sample(model_.columns, model_.moves[at.state()], action,
                        draw <= model_.slip_limit ? kernels::spread(draw) : 0);
    return {{at.step + 1, model_.arrival(at.step + 1, at.state(), outcome, allowed.latches())},
            model_.columns[outcome.column].reward[outcome.side]};
  }

  // Follows a step that was taken in the real world; none if the action cannot lead there.
  std::optional<Position> follow(Position at, Action action, StateId world_state) const;

 private:
  std::shared_ptr<const Shield> shield_;
  std::shared_ptr<const MoveTable> moves_;
  std::shared_ptr<const StateId> only_start_;
  kernels::LearnModel model_;
};

}  // namespace twirl
