// Episodes under a shield: reset, allowed actions and step. The caller holds the episode and brings
// the random numbers, so one environment serves any number of episodes and threads.
#pragma once

#include <memory>
#include <optional>

#include "engine/env/moves.h"
#include "engine/shield/shield.h"

namespace twirl {

using kernels::ActionSet;
using kernels::Draw;

// A state of the shielded time-product. The episode is over when `step` is the horizon.
struct Position {
  Step step = 0;
  StateKey key;

  StateId state() const { return key.state(); }
  bool operator==(const Position&) const = default;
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
  ActionSet allowed(Position at) const { return model_.allowed(at.step, at.key); }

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
