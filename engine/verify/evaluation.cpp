// The distribution of states is carried forwards, layer by layer. A learned policy keeps to a small
// part of the time-product, so this costs far less than a backward pass over all of it.
#include "engine/verify/evaluation.h"

#include <algorithm>
#include <bit>

namespace twirl {
namespace {

// Smaller chances are dropped. Even 10^10 of them add up to less than rounding does.
constexpr double kNegligibleChance = 1e-26;

// The chance of each key in one layer.
class Distribution {
 public:
  explicit Distribution(std::size_t keys) : chance_(keys), present_((keys + 63) / 64) {}

  void add(StateKey key, double chance) {
    chance_[key.index()] += chance;
    present_[key.index() / 64] |= std::uint64_t{1} << (key.index() % 64);
  }

  // Empties it into the two lists, by ascending key.
  void take(std::vector<StateKey>& keys, std::vector<double>& chances) {
    keys.clear();
    chances.clear();
    for (std::size_t word = 0; word < present_.size(); ++word) {
      for (std::uint64_t& rest = present_[word]; rest != 0; rest &= rest - 1) {
        const std::uint32_t index = 64 * word + std::countr_zero(rest);
        if (chance_[index] > kNegligibleChance) {
          keys.push_back(StateKey::from_index(index));
          chances.push_back(chance_[index]);
        }
        chance_[index] = 0;
      }
    }
  }

 private:
  std::vector<double> chance_;
  std::vector<std::uint64_t> present_;
};

}  // namespace

std::vector<Chance> start_chances(const Shield& shield) {
  const std::vector<StateId>& starts = shield.product->starts;
  const double each = 1 / static_cast<double>(starts.size());
  std::vector<Chance> chances;
  for (const StateId start : starts) {
    const double latched = shield.latch_chance.empty() ? 0 : shield.latch_chance[start];
    chances.push_back({{start, false}, each * (1 - latched)});
    chances.push_back({{start, true}, each * latched});
  }
  return chances;
}

PolicyEvaluator::PolicyEvaluator(const Shield& shield, Objective objective, double gamma)
    : shield_(shield),
      objective_(objective),
      gamma_(gamma),
      first_slot_(shield.product->world->states(), kNone),
      uniform_reward_(first_slot_.size()) {
  const Product& product = *shield.product;
  for (StateId state = 0; state < product.states(); ++state) {
    const StateId place = product.world_state[state];
    if (first_slot_[place] != kNone) continue;
    first_slot_[place] = uniform_move_.size();
    uniform_move_.resize(uniform_move_.size() + product.first_neighbour[state + 1] -
                         product.first_neighbour[state]);
    for (Action action = 0; action < product.actions(state); ++action) {
      uniform_reward_[place] +=
          spread(state, action, 1.0 / product.actions(state), &uniform_move_[first_slot_[place]]);
    }
  }
}

std::uint64_t PolicyEvaluator::shared_bytes(const Product& product) {
  return 12 * std::uint64_t{product.world->states()} +
         16 * std::min<std::uint64_t>(product.neighbour.size(), product.world->transitions());
}

std::uint64_t PolicyEvaluator::call_bytes(const Product& product) {
  return 48 * StateKey::count(product.states());
}

double PolicyEvaluator::spread(StateId state, Action action, double share, double* by_slot) const {
  const Product& product = *shield_.product;
  const World& world = *product.world;
  const ChoiceId choice = product.world_choice(state, action);
  double reward = 0;
  for (auto i = world.first_transition[choice]; i < world.first_transition[choice + 1]; ++i) {
    by_slot[product.slot[i]] += share * world.probability[i];
    reward += share * world.probability[i] * world.reward[i];
  }
  return reward;
}

PolicyValue PolicyEvaluator::evaluate(const Policy& policy, std::span<const Chance> first,
                                      const std::function<void()>& each_layer) const {
  const Product& product = *shield_.product;
  const kernels::ShieldView view = shield_.view();
  Distribution ahead(StateKey::count(product.states()));
  std::vector<Action> action_of(StateKey::count(product.states()));
  std::vector<StateKey> keys;
  std::vector<double> chances, own_move;
  for (const auto& [key, probability] : first) ahead.add(key, probability);
  ahead.take(keys, chances);

  const auto accepted = [&] {
    double sum = 0;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      if (product.accepting(keys[i].state())) sum += chances[i];
    }
    return sum;
  };
  double earned = 0, discount = 1;
  for (Step step = 0; step < shield_.horizon; ++step) {
    each_layer();
    policy.look_up(step, keys, action_of);
    double layer_reward = 0;
    for (std::size_t i = 0; i < keys.size(); ++i) {
      const StateId state = keys[i].state();
      const ChoiceId begin = product.first_choice[state], end = product.first_choice[state + 1];
      const kernels::Ruling ruling = view.rule(step, begin, end, keys[i].latched());
      const std::uint32_t first_neighbour = product.first_neighbour[state];
      const std::uint32_t neighbours = product.first_neighbour[state + 1] - first_neighbour;
      const Action chosen = action_of[keys[i].index()];
      const std::size_t options = chosen == kNone ? kernels::count_bits(ruling.row, begin, end) : 1;

      const double* move = &uniform_move_[first_slot_[product.world_state[state]]];
      double reward = uniform_reward_[product.world_state[state]];
      if (options < end - begin) {
        own_move.assign(neighbours, 0);
        move = own_move.data();
        reward = chosen != kNone ? spread(state, chosen, 1, own_move.data()) : 0;
        for (Action action = 0; chosen == kNone && action < end - begin; ++action) {
          if (!kernels::test_bit(ruling.row, begin + action)) continue;
          reward += spread(state, action, 1 / static_cast<double>(options), own_move.data());
        }
      }
      layer_reward += chances[i] * reward;
      for (std::uint32_t slot = 0; slot < neighbours; ++slot) {
        const StateId next = product.neighbour[first_neighbour + slot];
        ahead.add(view.arrive(ruling.latches, step + 1, next, product.accepting(next)),
                  chances[i] * move[slot]);
      }
    }
    ahead.take(keys, chances);
    earned += discount * (objective_ == Objective::reward ? layer_reward : accepted());
    discount = discount < 1e-200 ? 0 : discount * gamma_;
  }
  return {earned, std::min(1.0, accepted())};
}

}  // namespace twirl
