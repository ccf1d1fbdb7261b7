// Bumping, perpendicular slips, one-way moves, absorbing and goto cells, and random rewards.
#include <rapidcheck.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <random>

#include "engine/world/grid.h"
#include "tests/world/fixtures.h"

namespace twirl::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

// The chance of each pair of a successor and a reward.
using Joint = std::map<std::pair<StateId, double>, double>;

Joint joint_of(const World& world, ChoiceId choice) {
  Joint joint;
  for (auto t = world.first_transition[choice]; t < world.first_transition[choice + 1]; ++t) {
    const bool certain = world.payout.empty() || world.payout[t] == kNone;
    double mean = 0;
    for (const Payout& payout :
         certain ? std::vector<Payout>{{1, world.reward[t]}} : world.payouts[world.payout[t]]) {
      joint[{world.successor[t], payout.reward}] += world.probability[t] * payout.probability;
      mean += payout.probability * payout.reward;
    }
    EXPECT_NEAR(mean, world.reward[t], 1e-12);
  }
  return joint;
}

bool same_joint(const Joint& a, const Joint& b) {
  return std::ranges::equal(a, b, [](const auto& x, const auto& y) {
    return x.first == y.first && std::abs(x.second - y.second) < 1e-12;
  });
}

// The rules as the manual states them, one move at a time.
struct PlainGrid {
  static constexpr int kStay = 8;
  static constexpr std::array<int, 9> kDown = {-1, -1, 0, 1, 1, 1, 0, -1, 0};
  static constexpr std::array<int, 9> kRight = {0, 1, 1, 1, 0, -1, -1, -1, 0};
  const Grid& grid;
  const GridRules& rules;

  StateId state(Cell cell) const {
    return std::count(grid.map.free.data(), grid.map.free.data() + grid.map.index(cell), 1);
  }
  static Cell towards(Cell cell, int move) {
    return {cell.row + kDown[move], cell.column + kRight[move]};
  }
  bool is_walled(Cell from, int move) const {
    const Cell to = towards(from, move);
    const bool corner =
        !grid.map.is_free({from.row, to.column}) || !grid.map.is_free({to.row, from.column});
    return !grid.map.is_free(to) || (corner && !rules.cut_corners) ||
           std::ranges::any_of(grid.forbidden,
                               [&](GridMove one) { return one.from == from && one.to == to; });
  }
  std::vector<int> actions(Cell from) const {
    std::vector<int> all;
    for (int move = 0; move < kStay; move += 8 / rules.moves) {
      if (rules.walls == Walls::bump || !is_walled(from, move)) all.push_back(move);
    }
    if (rules.stay || all.empty()) all.push_back(kStay);
    return all;
  }
  std::vector<const GridRegion*> regions_at(Cell cell) const {
    std::vector<const GridRegion*> all;
    for (const GridRegion& region : grid.regions) {
      if (std::ranges::count(region.cells, cell) > 0) all.push_back(&region);
    }
    return all;
  }
  Joint step(Cell from, int move) const {
    for (const GridRegion* region : regions_at(from)) {
      if (region->absorbing) return {{{state(from), 0}, 1}};
    }
    Cell end = is_walled(from, move) ? from : towards(from, move);
    std::map<double, double> paid{{rules.step_reward, 1}};
    for (const GridRegion* region : regions_at(end)) {
      end = region->destination.value_or(end);
      std::map<double, double> next;
      for (const auto& [reward, chance] : paid) {
        next[reward] += chance * (1 - region->reward_probability);
        next[reward + region->reward] += chance * region->reward_probability;
      }
      paid = next;
    }
    Joint joint;
    for (const auto& [reward, chance] : paid) {
      if (chance > 0) joint[{state(end), reward}] = chance;
    }
    return joint;
  }
  Joint act(Cell from, int move) const {
    std::vector<int> slips;
    const int turn = rules.slip_to == SlipTo::sides && rules.moves == 8 ? 1 : 2;
    for (const int other : actions(from)) {
      const bool turned = move != kStay && other != kStay &&
                          ((other + turn) % 8 == move || (move + turn) % 8 == other);
      if (rules.slip_to == SlipTo::any ? other != move : turned) slips.push_back(other);
    }
    if (rules.slip_to == SlipTo::sides && move != kStay) slips.push_back(kStay);
    Joint joint;
    const auto add = [&](int outcome, double weight) {
      for (const auto& [end, chance] : step(from, outcome)) joint[end] += weight * chance;
    };
    add(move, slips.empty() ? 1 : 1 - rules.slip);
    for (const int slip : slips) add(slip, rules.slip / static_cast<double>(slips.size()));
    return joint;
  }
};

TEST(GridRules, EveryCombinationFollowsTheRulesAsStated) {
  EXPECT_TRUE(rc::check([] {
    std::mt19937 random(*rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<unsigned>())));
    const auto below = [&](std::size_t bound) { return static_cast<unsigned>(random() % bound); };
    Grid grid{{3, 4}};
    std::vector<Cell> cells;
    for (unsigned i = 0; i < 12; ++i) {
      grid.map.free.push_back(i < 2 || i == 5 || below(4) != 0 ? 1 : 0);
      if (grid.map.free.back() != 0) cells.push_back({i / 4, i % 4});
    }
    const auto anywhere = [&] { return cells[below(cells.size())]; };
    const Cell cliff = cells[2 + below(cells.size() - 2)];
    grid.regions = {{"a", {anywhere(), anywhere(), cliff}, 4, 0.25 * below(5)},
                    {"b", {anywhere(), anywhere(), anywhere()}, -2, 0.5 * below(3)},
                    {"cliff", {cliff}, -8},
                    {"hole", {{0, 1}}, 1, 1, below(2) == 0}};
    if (below(2) == 0) grid.regions[2].destination = cells[below(2)];
    if (below(3) == 0) grid.regions[0].reward_probability = grid.regions[1].reward_probability = 1;
    if (below(2) == 0) grid.forbidden = {{{0, 0}, {0, 1}}, {{1, 1}, {0, 0}}};
    const GridRules rules{below(2) == 0 ? 4 : 8,
                          below(2) == 0,
                          0.3,
                          static_cast<SlipTo>(below(3)),
                          below(2) == 0,
                          static_cast<Walls>(below(2)),
                          -1.0 * below(2)};
    const World world = build_grid_world(grid, rules);
    RC_ASSERT(fault_in(world).empty());
    RC_ASSERT(world.transitions() <= grid_size(grid.map, rules).transitions);
    const PlainGrid plain{grid, rules};
    ChoiceId choice = 0;
    for (const Cell cell : cells) {
      for (const int move : plain.actions(cell)) {
        RC_ASSERT(static_cast<int>(world.action_name.at(choice)) == move);
        RC_ASSERT(same_joint(joint_of(world, choice), plain.act(cell, move)));
        RC_ASSERT(world.successor[world.intended[choice++]] ==
                  plain.step(cell, move).begin()->first.first);
      }
      RC_ASSERT(world.first_choice[plain.state(cell) + 1] == choice);
    }
  }));
}

Grid strip(std::vector<GridRegion> regions) { return {{1, 3, {1, 1, 1}}, std::move(regions)}; }

TEST(GridRules, AFallAndABumpThatEndInOneCellKeepTheirOwnRewards) {
  const World world =
      build_grid_world(strip({{"Cliff", {{0, 1}}, -99, 1, false, Cell{0, 0}}}),
                       {4, true, 0.5, SlipTo::perpendicular, false, Walls::bump, -1});
  EXPECT_EQ(joint_of(world, 1), (Joint{{{0, -100}, 0.5}, {{0, -1}, 0.5}}));
  EXPECT_THAT(world.grid->jumps, ElementsAre(std::pair(1U, 0U)));
}

TEST(GridRules, TheLayoutKeepsWhatAMapMustShow) {
  Grid grid = strip({{"Coin", {{0, 1}}, 8, 0.25}, {"Hole", {{0, 2}}, 0, 1, true}});
  grid.forbidden = {{{0, 1}, {0, 0}}, {{0, 1}, {0, 0}}};
  grid.other_starts = {{0, 1}, {0, 0}};
  const World world = build_grid_world(grid);
  EXPECT_THAT(world.starts, ElementsAre(0, 1));
  EXPECT_THAT(world.grid->reward, ElementsAre(0, 2, 0));
  EXPECT_THAT(world.grid->reward_probability, ElementsAre(1, 0.25, 1));
  EXPECT_THAT(world.grid->absorbing, ElementsAre(2));
  EXPECT_THAT(world.grid->forbidden, ElementsAre(std::pair(1U, 0U)));
}

TEST(GridRules, ContradictionsAreRefusedByCell) {
  const auto refusal = [](const std::vector<GridRegion>& regions) {
    return refusal_of([&] { build_grid_world(strip(regions)); });
  };
  const GridRegion jump{"a", {{0, 1}}, 0, 1, false, Cell{0, 2}};
  EXPECT_THAT(refusal({jump, {"b", {{0, 1}}, 0, 1, true}}), HasSubstr("[0, 1] is absorbing and"));
  EXPECT_THAT(refusal({jump, {"b", {{0, 1}}, 0, 1, false, Cell{0, 0}}}), HasSubstr("gotos differ"));
  EXPECT_THAT(refusal({jump, {"b", {{0, 2}}, 0, 1, false, Cell{0, 0}}}), HasSubstr("a goto too"));
  EXPECT_THAT(refusal({{"b", {{0, 0}}, 0, 1, false, Cell{0, 2}}}), HasSubstr("the start, [0, 0]"));
  std::vector<GridRegion> coins;
  coins.reserve(9);
  for (int i = 0; i < 9; ++i) coins.push_back({std::to_string(i), {{0, 1}}, std::ldexp(1, i), 0.5});
  EXPECT_THAT(refusal(coins), HasSubstr("limit of 256 different rewards"));
}

}  // namespace
}  // namespace twirl::testing
