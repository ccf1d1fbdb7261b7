// Seeded random worlds and tasks for property tests. A failure names its seed.
#pragma once

#include <algorithm>
#include <memory>
#include <numeric>
#include <random>
#include <string>

#include "engine/product/product.h"

namespace twirl::testing {

class Dice {
 public:
  explicit Dice(std::uint64_t seed) : engine_(seed) {}

  std::uint32_t between(std::uint32_t low, std::uint32_t high) {
    return low + engine_() % (high - low + 1);
  }
  double real(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_() >> 11U) * 0x1p-53;
  }
  bool chance(double probability) { return real(0, 1) < probability; }

 private:
  std::mt19937_64 engine_;
};

struct WorldShape {
  StateId states = 8;
  Action most_actions = 4;
  std::uint32_t most_successors = 4;
  double slip = 0.1;      // at most, for choices that have a likely successor
  double diffuse = 0.15;  // the share of choices that have none
  bool ring = false;      // every state moves alike, so that states share a shape
  bool intervals = false;
  double least_reward = -1, most_reward = 2;
};

inline void add_random_choice(World& world, Dice& dice, const WorldShape& shape, StateId from,
                              bool onward) {
  std::vector<std::pair<StateId, double>> row{
      {(from + (onward ? 1 : dice.between(0, shape.states - 1))) % shape.states, 0}};
  double others = 0;
  for (std::uint32_t more = dice.between(1, shape.most_successors); more > 1; --more) {
    const StateId next = (from + dice.between(0, shape.states - 1)) % shape.states;
    const double weight = dice.real(0.1, 1);
    if (std::ranges::any_of(row, [&](auto entry) { return entry.first == next; })) continue;
    others += row.emplace_back(next, weight).second;
  }
  const bool diffuse = !onward && dice.chance(shape.diffuse);
  const double slip = row.size() == 1 ? 0 : diffuse ? 0.6 : dice.real(0.2, 1) * shape.slip;
  for (auto& entry : row) entry.second *= others > 0 ? slip / others : 0;
  row.front().second = 1 - slip;
  const double reward = dice.real(shape.least_reward, shape.most_reward);
  std::ranges::sort(row);
  for (const auto& [next, probability] : row) {
    world.successor.push_back(next);
    world.probability.push_back(probability);
    world.reward.push_back(shape.ring ? reward : dice.real(shape.least_reward, shape.most_reward));
    if (!shape.intervals) continue;
    world.lower.push_back(probability * dice.real(0.93, 1));
    world.upper.push_back(std::min(1.0, probability + dice.real(0, 0.05)));
  }
  world.first_transition.push_back(world.successor.size());
  world.action_name.push_back(0);
}

// Labelled A, B and C. Action 0 is likely to lead to the next state, so all are reachable.
inline std::shared_ptr<World> random_world(Dice& dice, const WorldShape& shape) {
  auto world = std::make_shared<World>();
  world->action_names = {"move"};
  const Dice first_state = dice;
  for (StateId state = 0; state < shape.states; ++state) {
    if (shape.ring) dice = first_state;
    for (Action action = 0, count = dice.between(1, shape.most_actions); action < count; ++action) {
      add_random_choice(*world, dice, shape, state, action == 0);
    }
    world->first_choice.push_back(world->choices());
  }
  for (const char* name : {"A", "B", "C"}) {
    Label& label = world->labels.emplace_back(Label{name, {}});
    const StateId surely = dice.between(0, shape.states - 1);
    for (StateId state = 0; state < shape.states; ++state) {
      if (state == surely || dice.chance(0.3)) label.states.push_back(state);
    }
  }
  world->starts = {dice.between(0, shape.states - 1)};
  return world;
}

// Now and then wider than a vector or a block, or regular enough to share shapes.
inline WorldShape random_shape(Dice& dice) {
  WorldShape shape;
  shape.ring = dice.chance(0.25);
  shape.states = dice.between(1, shape.ring ? 40 : 14);
  shape.most_actions = dice.chance(0.1) ? 70 : dice.chance(0.2) ? 20 : 4;
  shape.most_successors = dice.chance(0.2) ? 12 : 4;
  shape.intervals = dice.chance(0.2);
  return shape;
}

inline std::string random_task(Dice& dice, int depth = 2) {
  if (depth == 0 || dice.chance(0.3)) {
    const std::string hold = "[H^" + std::to_string(dice.between(0, 1));
    const std::string sign = dice.chance(0.15) ? " !" : " ";
    const char name = static_cast<char>('A' + dice.between(0, 2));
    const std::string opens = std::to_string(dice.between(0, 2));
    return hold + sign + name + "]^[" + opens + "," + std::to_string(dice.between(4, 12)) + "]";
  }
  std::string task = "(";
  task += random_task(dice, depth - 1);
  task += "**&|"[dice.between(0, 3)];
  task += random_task(dice, depth - 1);
  return task + ")";
}

struct Problem {
  std::shared_ptr<const World> world;
  Formula formula;
  Deadlines deadlines = Deadlines::relaxed;
  Restart restart = Restart::in_place;
  Step horizon = 0;

  std::shared_ptr<const Product> product() const {
    return std::make_shared<Product>(build_product(world, formula, deadlines, restart));
  }
};

inline Problem random_problem(Dice& dice, const WorldShape& shape) {
  Problem problem{random_world(dice, shape), parse_formula(random_task(dice))};
  if (dice.chance(0.25)) problem.deadlines = Deadlines::strict;
  if (dice.chance(0.5)) problem.restart = Restart::at_start;
  problem.horizon = dice.chance(0.2) ? dice.between(0, 3) : dice.between(4, 40);
  return problem;
}

}  // namespace twirl::testing
