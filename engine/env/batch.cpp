#include "engine/env/batch.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "engine/base/error.h"

namespace twirl {
namespace {

void require_entries(std::size_t given, std::size_t needed, const char* name) {
  if (given == needed) return;
  throw InputError(fmt::format("{} must have {} entries, not {}", name, needed, given));
}

void require_under_way(bool running) {
  if (!running) throw InputError("no episode is under way; reset first");
}

void require_numbers(std::span<const std::int64_t> wanted, ActionNumber count) {
  for (const std::int64_t number : wanted) {
    if (static_cast<std::uint64_t>(number) < count) continue;
    throw InputError(fmt::format("there is no action {}: they are 0 to {}", number, count - 1));
  }
}

inline Action permitted(const ActionSet& allowed, Action wanted, Draw draw) {
  return allowed.contains(wanted) ? wanted : allowed.pick(draw);
}

inline void fill_mask(const NumberedEnvironment& numbered, Position at, std::int8_t* mask) {
  const ShieldedEnvironment& environment = numbered.environment;
  const auto actions = numbered.numbers.actions_in(environment.product().world_state[at.state()]);
  if (environment.over(at)) {
    std::ranges::transform(actions, mask, [](Action action) { return action != kNone; });
    return;
  }
  const ActionSet allowed = environment.allowed(at);
  if (actions.size() > kernels::kWordBits) {
    std::ranges::transform(actions, mask, [&](Action action) { return allowed.contains(action); });
    return;
  }
  // Without a branch: kNone selects the top bit, which is clear.
  const std::uint64_t bits = allowed.bits();
  for (const Action action : actions)
    *mask++ = static_cast<std::int8_t>((bits >> action % 64) & 1U);
}

inline void fill_observation(const Product& product, Position at, std::int64_t* observation) {
  observation[0] = at.step;
  observation[1] = product.world_state[at.state()];
  observation[2] = product.automaton_state[at.state()];
  observation[3] = at.key.latched() ? 1 : 0;
}

bool is_state(const Product& product, std::int64_t world_state) {
  return world_state >= 0 && std::cmp_less(world_state, product.world->states());
}

}  // namespace

void NumberedEnvironment::write_mask(Position at, std::int8_t* mask) const {
  fill_mask(*this, at, mask);
}

EpisodeBatch::EpisodeBatch(std::shared_ptr<const NumberedEnvironment> numbered, std::size_t size)
    : numbered_(std::move(numbered)), episodes_(size) {
  seed(0);
}

void EpisodeBatch::seed(std::uint64_t seed) {
  for (std::size_t i = 0; i < size(); ++i) episodes_[i].draws = EpisodeDraws(seed, i);
  first_ = true;
  running_ = false;
}

void EpisodeBatch::reset() {
  const ShieldedEnvironment& environment = numbered_->environment;
  for (Episode& episode : episodes_) {
    episode.key = environment.reset(first_ ? kNone : episode.key.state(), episode.draws).key;
  }
  step_ = 0;
  first_ = false;
  running_ = environment.horizon() > 0;
}

void EpisodeBatch::step(std::span<const std::int64_t> wanted, std::span<std::int64_t> taken,
                        std::span<double> rewards) {
  const auto& [environment, numbers] = *numbered_;
  const Product& product = environment.product();
  require_under_way(running_);
  require_entries(wanted.size(), size(), "the actions");
  require_entries(taken.size(), size(), "the actions taken");
  require_entries(rewards.size(), size(), "the rewards");
  require_numbers(wanted, numbers.count());

  for (std::size_t i = 0; i < wanted.size(); ++i) {
    Episode& episode = episodes_[i];
    const Position at{step_, episode.key};
    const auto [for_action, for_outcome] = episode.draws.pair();
    const ActionSet allowed = environment.allowed(at);
    const Action action = permitted(
        allowed, numbers.actions_in(product.world_state[at.state()])[wanted[i]], for_action);
    const StepResult result = environment.step(at, allowed, action, for_outcome);
    episode.key = result.next.key;
    taken[i] = numbers.of(product.world_choice(at.state(), action));
    rewards[i] = result.reward;
  }
  running_ = ++step_ < environment.horizon();
}

void EpisodeBatch::observe(std::span<std::int64_t> observations, std::span<std::int8_t> masks,
                           std::span<bool> accepted) const {
  const NumberedEnvironment& numbered = *numbered_;
  const std::size_t count = numbered.numbers.count();
  require_entries(observations.size(), size() * kObservationSize, "the observations");
  require_entries(masks.size(), size() * count, "the masks");
  require_entries(accepted.size(), size(), "accepted");
  for (std::size_t i = 0; i < accepted.size(); ++i) {
    const Position at = position(i);
    fill_observation(numbered.environment.product(), at, &observations[i * kObservationSize]);
    accepted[i] = numbered.environment.accepted(at);
    fill_mask(numbered, at, &masks[i * count]);
  }
}

bool FollowedEpisode::move_to(std::optional<Position> next) {
  at_ = next.value_or(at_);
  chosen_ = kNone;
  running_ = next && !numbered_->environment.over(at_);
  return next.has_value();
}

bool FollowedEpisode::reset_at(std::int64_t world_state) {
  const ShieldedEnvironment& environment = numbered_->environment;
  if (!is_state(environment.product(), world_state)) return move_to({});
  return move_to(environment.reset_at(world_state, draws_()));
}

ActionNumber FollowedEpisode::choose(std::int64_t wanted) {
  const auto& [environment, numbers] = *numbered_;
  const Product& product = environment.product();
  require_under_way(running_);
  require_numbers({&wanted, 1}, numbers.count());
  chosen_ = permitted(environment.allowed(at_),
                      numbers.actions_in(product.world_state[at_.state()])[wanted], draws_());
  return numbers.of(product.world_choice(at_.state(), chosen_));
}

bool FollowedEpisode::follow(std::int64_t world_state) {
  const ShieldedEnvironment& environment = numbered_->environment;
  require_under_way(running_);
  if (chosen_ == kNone) throw InputError("no action has been chosen for this step");
  if (!is_state(environment.product(), world_state)) return move_to({});
  return move_to(environment.follow(at_, chosen_, world_state));
}

bool FollowedEpisode::rest() {
  const ShieldedEnvironment& environment = numbered_->environment;
  const World& world = *environment.product().world;
  const StateId here = environment.product().world_state[at_.state()];
  const auto successors = world.successor.begin();
  if (std::any_of(successors + world.first_transition[world.first_choice[here]],
                  successors + world.first_transition[world.first_choice[here + 1]],
                  [&](StateId successor) { return successor != here; })) {
    return false;
  }
  while (running_ && !decided()) move_to(environment.follow(at_, 0, here));
  running_ = false;
  return true;
}

void FollowedEpisode::observe(std::span<std::int64_t> observation,
                              std::span<std::int8_t> mask) const {
  require_entries(observation.size(), kObservationSize, "the observation");
  require_entries(mask.size(), numbered_->numbers.count(), "the mask");
  fill_observation(numbered_->environment.product(), at_, observation.data());
  fill_mask(*numbered_, at_, mask.data());
}

}  // namespace twirl
