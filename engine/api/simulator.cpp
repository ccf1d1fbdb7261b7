// Episodes one step at a time: in the library's world, and in the user's.
#include <fmt/core.h>
#include <twirl/twirl.h>

#include <random>
#include <utility>

#include "engine/api/options.h"
#include "engine/api/parts.h"
#include "engine/api/situations.h"
#include "engine/base/error.h"

namespace twirl {
namespace {

Decision decision_in(const Shield& shield, const Situation& situation) {
  if (situation.step >= shield.horizon) throw InputError("the episode is over");
  return shield.decide(situation.step, position_of(*shield.product, situation).state(),
                       situation.latched);
}

}  // namespace

Situation ShieldedMdp::begin(std::uint32_t state) const {
  if (const ShieldKind kind = parts_->shield->settings.kind; kind->traits.mixes) {
    throw InputError(fmt::format(
        "under the shield '{}' the guarantee rests on a coin tossed before each episode; call "
        "begin_with_coin with a uniform random number, or use a simulator",
        name_of(kind)));
  }
  return begin_with_coin(state, 0);
}

Situation ShieldedMdp::begin_with_coin(std::uint32_t state, double coin) const {
  if (!(coin >= 0 && coin < 1)) {
    throw InputError(fmt::format("the coin must be at least 0 and below 1, not {}", coin));
  }
  const Shield& shield = *parts_->shield;
  const Product& product = *shield.product;
  for (const StateId start : product.possible_starts) {
    if (product.world_state[start] != state) continue;
    const bool latched = !shield.latch_chance.empty() && coin < shield.latch_chance[start];
    return situation_at(product, {0, {start, latched}});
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
  const StateId from = position_of(product, situation).state();
  const Step step = situation.step + 1;
  for (auto i = product.first_neighbour[from]; i < product.first_neighbour[from + 1]; ++i) {
    const StateId next = product.neighbour[i];
    if (product.world_state[next] != next_state) continue;
    return situation_at(product, {step, shield.arrive(latches, step, next)});
  }
  throw InputError(
      fmt::format("no action leads from state {} to state {}", situation.state, next_state));
}

struct ShieldedMdp::Simulator::State {
  ShieldedEnvironment environment;
  std::mt19937_64 random;
  std::optional<Position> at;

  Draw draw() { return static_cast<Draw>(random() >> 33U); }

  Position in_episode() const {
    if (!at) throw InputError("no episode has begun; call reset");
    if (environment.over(*at)) throw InputError("the episode is over; call reset");
    return *at;
  }
};

ShieldedMdp::Simulator ShieldedMdp::simulator(std::uint64_t seed,
                                              const std::string& objective) const {
  return Simulator(std::make_unique<Simulator::State>(
      Simulator::State{{parts_->shield, objective_named(parts_->configuration(), objective)},
                       std::mt19937_64(seed),
                       std::nullopt}));
}

ShieldedMdp::Simulator::Simulator(std::unique_ptr<State> state) : state_(std::move(state)) {}
ShieldedMdp::Simulator::Simulator(Simulator&& other) noexcept = default;
ShieldedMdp::Simulator& ShieldedMdp::Simulator::operator=(Simulator&& other) noexcept = default;
ShieldedMdp::Simulator::~Simulator() = default;

Situation ShieldedMdp::Simulator::reset() {
  const StateId last = state_->at ? state_->at->state() : kNone;
  const Position at = state_->environment.reset(last, [&] { return state_->draw(); });
  state_->at = at;
  return situation_at(state_->environment.product(), at);
}

std::vector<std::uint32_t> ShieldedMdp::Simulator::allowed() const {
  std::vector<Action> actions;
  list_actions(state_->environment.allowed(state_->in_episode()), actions);
  return actions;
}

ShieldedMdp::Simulator::Outcome ShieldedMdp::Simulator::step(std::uint32_t action) {
  const ShieldedEnvironment& environment = state_->environment;
  const Position at = state_->in_episode();
  const ActionSet actions = environment.allowed(at);
  if (!actions.contains(action)) {
    throw InputError(fmt::format("action {} is not allowed in state {} at step {}", action,
                                 environment.product().world_state[at.state()], at.step));
  }
  const auto [next, reward] = environment.step(at, actions, action, state_->draw());
  state_->at = next;
  return {situation_at(environment.product(), next), reward};
}

}  // namespace twirl
