#include "engine/env/environment.h"

#include <utility>

namespace twirl {

ShieldedEnvironment::ShieldedEnvironment(std::shared_ptr<const Shield> shield, Objective objective,
                                         std::shared_ptr<const MoveTable> moves)
    : shield_(std::move(shield)),
      moves_(moves ? std::move(moves) : std::make_shared<MoveTable>(product(), objective)) {
  const auto or_null = [](const auto& values) { return values.empty() ? nullptr : values.data(); };
  const Product& states = product();
  model_ = {.horizon = shield_->horizon,
            .shield = shield_->view(),
            .starts = {states.starts, or_null(states.restart), or_null(shield_->latch_chance)},
            .first_choice = states.first_choice.data(),
            .moves = moves_->moves.data(),
            .first_neighbour = states.first_neighbour.data(),
            .accepting = moves_->accepting.data(),
            .neighbour = states.neighbour.data(),
            .columns = moves_->columns.data(),
            .slots = moves_->slots.data(),
            .slip_limit = moves_->slip_limit};
}

ShieldedEnvironment ShieldedEnvironment::restricted(std::shared_ptr<const Shield> shield,
                                                    StateId start) const {
  ShieldedEnvironment other(std::move(shield), Objective::reward,
                            moves_);  // the moves hold the objective
  other.only_start_ = std::make_shared<const StateId>(start);
  other.model_.starts.states = {other.only_start_.get(), 1};
  other.model_.starts.restart = nullptr;
  return other;
}

std::optional<Position> ShieldedEnvironment::reset_at(StateId world_state, Draw coin) const {
  const Product& states = product();
  if (world_state >= states.world->states()) return std::nullopt;
  const auto pair_of = [&](StateId state) {
    return std::pair(states.automaton_state[state], states.world_state[state]);
  };
  const std::pair wanted(
      states.automaton.next(states.automaton.initial, states.letter[world_state]), world_state);
  const auto start = std::ranges::lower_bound(states.possible_starts, wanted, {}, pair_of);
  if (start == states.possible_starts.end() || pair_of(*start) != wanted) return std::nullopt;
  const kernels::Starts only{{&*start, 1}, nullptr, model_.starts.latch_chance};
  return Position{0, only.begin(kNone, [coin] { return coin; })};
}

std::optional<Position> ShieldedEnvironment::follow(Position at, Action action,
                                                    StateId world_state) const {
  const Product& states = product();
  if (action >= states.actions(at.state())) return std::nullopt;
  const ChoiceId choice = states.first_choice[at.state()] + action;
  for (auto i = states.first_transition[choice]; i < states.first_transition[choice + 1]; ++i) {
    const StateId next = states.successor[i];
    if (states.world_state[next] != world_state) continue;
    return Position{at.step + 1, shield_->arrive(allowed(at).latches(), at.step + 1, next)};
  }
  return std::nullopt;
}

}  // namespace twirl
