// Grids, generators and the builder.
#include "engine/world/grid.h"

#include <rapidcheck.h>

#include <map>
#include <set>
#include <utility>

#include "engine/world/builder.h"
#include "engine/world/generators.h"
#include "tests/world/fixtures.h"

namespace twirl::testing {
namespace {

using ::testing::DoubleEq;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Pair;

World grid_from(std::string_view rows, const GridRules& rules,
                std::vector<GridRegion> regions = {}) {
  return build_grid_world({read_plain_map({rows, "map"}), std::move(regions), {0, 0}}, rules);
}

std::string actions_at(const World& world, StateId state) {
  std::vector<std::string> names;
  for (ChoiceId c = world.first_choice[state]; c < world.first_choice[state + 1]; ++c) {
    names.push_back(world.action_names[world.action_name[c]]);
  }
  return join(names, " ");
}

std::map<StateId, double> outcomes(const World& world, StateId state, Action action) {
  const ChoiceId choice = world.first_choice[state] + action;
  std::map<StateId, double> row;
  for (auto t = world.first_transition[choice]; t < world.first_transition[choice + 1]; ++t) {
    row[world.successor[t]] = world.probability[t];
  }
  return row;
}

// Whether transitions of at least this probability lead from every state to every other.
bool strongly_connected(const World& world, double least) {
  for (const bool forwards : {true, false}) {
    std::set<StateId> reached{0};
    for (std::size_t before = 0; std::exchange(before, reached.size()) != reached.size();) {
      for (StateId s = 0; s < world.states(); ++s) {
        for (auto t = world.first_transition[world.first_choice[s]];
             t < world.first_transition[world.first_choice[s + 1]]; ++t) {
          if (world.probability[t] >= least &&
              reached.contains(forwards ? s : world.successor[t])) {
            reached.insert(forwards ? world.successor[t] : s);
          }
        }
      }
    }
    if (reached.size() != world.states()) return false;
  }
  return true;
}

constexpr std::string_view kOpenMap = "...\n...\n...";

TEST(Grid, ActionsGoClockwiseFromNorthAndEndWithStay) {
  EXPECT_EQ(actions_at(grid_from(kOpenMap, {}), 4), "N NE E SE S SW W NW Stay");
  EXPECT_EQ(actions_at(grid_from(kOpenMap, {}), 0), "E SE S Stay");
  EXPECT_EQ(actions_at(grid_from(kOpenMap, {.moves = 4}), 4), "N E S W Stay");
}

TEST(Grid, OneObstacleBesideADiagonalForbidsItUnlessCornersMayBeCut) {
  EXPECT_EQ(actions_at(grid_from(".#\n#.", {}), 0), "SE Stay");
  EXPECT_EQ(actions_at(grid_from(".#\n..", {.cut_corners = false}), 0), "S Stay");
  EXPECT_EQ(actions_at(grid_from("..\n#.", {.cut_corners = false}), 0), "E Stay");
  EXPECT_EQ(actions_at(grid_from("..\n..", {.cut_corners = false}), 0), "E SE S Stay");
}

TEST(Grid, ASlipToAnyIncludesStayingAndStaySlipsToo) {
  const World world = grid_from(kOpenMap, {.slip = 0.75});
  const std::map<StateId, double> even{{0, 0.25}, {1, 0.25}, {3, 0.25}, {4, 0.25}};
  EXPECT_EQ(outcomes(world, 0, 0), even);
  EXPECT_EQ(outcomes(world, 0, 3), even);
  EXPECT_THAT(outcomes(grid_from("..", {}), 0, 0), ElementsAre(Pair(0, 0.1), Pair(1, 0.9)));
}

TEST(Grid, TheSidesAreTheNeighbouringMovesAndStayingPut) {
  const World eight = grid_from(kOpenMap, {8, true, 0.375, SlipTo::sides});
  const World four = grid_from(kOpenMap, {4, true, 0.375, SlipTo::sides});
  using Row = std::map<StateId, double>;
  EXPECT_EQ(outcomes(eight, 4, 0), (Row{{0, 0.125}, {1, 0.625}, {2, 0.125}, {4, 0.125}}));
  EXPECT_EQ(outcomes(eight, 4, 7), (Row{{0, 0.625}, {1, 0.125}, {3, 0.125}, {4, 0.125}}));
  EXPECT_EQ(outcomes(eight, 0, 0), (Row{{0, 0.1875}, {1, 0.625}, {4, 0.1875}}));
  EXPECT_EQ(outcomes(four, 4, 0), (Row{{1, 0.625}, {3, 0.125}, {4, 0.125}, {5, 0.125}}));
  EXPECT_EQ(outcomes(eight, 4, 8), (Row{{4, 1}}));
}

TEST(Grid, AMoveIsCertainWithNoSlipOrNowhereToSlipTo) {
  EXPECT_THAT(grid_from(".#", {}).probability, ElementsAre(1));
  EXPECT_THAT(grid_from("..", {.slip = 0}).probability, ElementsAre(1, 1, 1, 1));
}

TEST(Grid, OverlappingRewardsAddAndAreEarnedOnArrival) {
  const World world =
      grid_from("..", {.slip = 0}, {{"b", {{0, 1}, {0, 1}}, 10}, {"a", {{0, 1}, {0, 0}}, -1}});
  EXPECT_THAT(world.reward, ElementsAre(9, -1, -1, 9));
  EXPECT_THAT(labelled(world, "a"), ElementsAre(0, 1));
  EXPECT_THAT(labelled(world, "b"), ElementsAre(1));
}

TEST(Grid, AnyGridIsWellFormedAndReservedExactly) {
  EXPECT_TRUE(rc::check([](bool four, bool cut_corners, bool sides, std::uint32_t blocked) {
    GridMap map{*rc::gen::inRange(1U, 6U), *rc::gen::inRange(1U, 7U)};
    for (unsigned i = 0; i < map.rows * map.columns; ++i)
      map.free.push_back(~(blocked * 2) >> i & 1U);
    const GridRules rules{four ? 4 : 8, cut_corners, *rc::gen::element(0.0, 0.1, 0.99),
                          sides ? SlipTo::sides : SlipTo::any};
    const World world = build_grid_world({map}, rules);
    RC_ASSERT(fault_in(world).empty());
    RC_ASSERT(grid_size(map, rules).choices == world.choices());
    RC_ASSERT(world.successor.capacity() == world.transitions());
    for (StateId s = 0; s < world.states(); ++s) {
      for (ChoiceId c = world.first_choice[s]; c < world.first_choice[s + 1]; ++c) {
        const Cell from = world.grid->cell[s];
        const Cell to = world.grid->cell[world.successor[world.intended[c]]];
        std::string heading = to.row < from.row ? "N" : to.row > from.row ? "S" : "";
        heading += to.column < from.column ? "W" : to.column > from.column ? "E" : "";
        RC_ASSERT(world.action_names[world.action_name[c]] == (heading.empty() ? "Stay" : heading));
      }
    }
  }));
}

TEST(Generators, GridsAreConnectedWithDistinctStops) {
  EXPECT_TRUE(rc::check([](bool rooms, std::uint64_t seed) {
    const GeneratorSettings settings{.size = *rc::gen::inRange(8U, 15U),
                                     .seed = seed,
                                     .density = 0.2,
                                     .room_size = *rc::gen::inRange(1U, 9U)};
    const Grid grid = rooms ? generate_rooms(settings) : generate_obstacles(settings);
    const World world = build_grid_world(grid, {.moves = 4, .slip = 0});
    RC_ASSERT(fault_in(world).empty() && strongly_connected(world, 1));
    std::set<StateId> places;
    for (const Label& label : world.labels) places.insert(label.states.begin(), label.states.end());
    RC_ASSERT(places.size() == 1U + 3 + 5);
    RC_ASSERT(labelled(world, "Base") == world.starts);
  }));
}

TEST(Generators, StopsOnAnOpenSquareAreFarApart) {
  const Grid grid = generate_obstacles({.size = 9, .stops = 2, .density = 0});
  EXPECT_EQ(grid.regions[0].cells, (std::vector<Cell>{{0, 0}}));
  EXPECT_EQ(grid.regions[1].cells, (std::vector<Cell>{{8, 8}}));
  EXPECT_EQ(grid.regions[2].cells, (std::vector<Cell>{{0, 8}}));
}

TEST(Generators, RandomMdpsAreConnectedByLikelyTransitionsAndCanWaitAtStops) {
  EXPECT_TRUE(rc::check([](std::uint64_t seed) {
    const World world =
        generate_random_mdp({.size = *rc::gen::inRange(4U, 30U), .seed = seed, .min_actions = 1});
    RC_ASSERT(fault_in(world).empty() && strongly_connected(world, 0.9));
    const StateId stop = labelled(world, "C").at(0);
    double waits = 0;
    for (Action a = 0; a < world.first_choice[stop + 1] - world.first_choice[stop]; ++a) {
      waits = std::max(waits, outcomes(world, stop, a)[stop]);
    }
    RC_ASSERT(waits >= 0.9);
  }));
}

TEST(Generators, RandomMdpsHaveUnevenActionCounts) {
  const World world = generate_random_mdp({.size = 200});
  std::set<Action> counts;
  for (StateId s = 0; s < 200; ++s)
    counts.insert(world.first_choice[s + 1] - world.first_choice[s]);
  EXPECT_THAT(counts, ElementsAre(2, 3, 4, 5, 6));
}

// Published studies name a seed, so these figures must never change.
TEST(Generators, ASeedGivesTheSameWorldInEveryRelease) {
  const auto checksum = [](const World& world) {
    std::uint32_t sum = 0;
    for (TransitionId t = 0; t < world.transitions(); ++t) {
      sum = sum * 31 + world.successor[t] + static_cast<std::uint32_t>(world.reward[t] * 256);
    }
    return sum;
  };
  EXPECT_EQ(checksum(build_grid_world(generate_obstacles({}))), 2978140420U);
  EXPECT_EQ(checksum(build_grid_world(generate_rooms({}))), 2454419887U);
  EXPECT_EQ(checksum(generate_random_mdp({})), 2682733462U);
  EXPECT_FALSE(same_world(generate_random_mdp({}), generate_random_mdp({.seed = 2})));
}

TEST(Builder, SortsAndMergesSuccessorsAndKeepsTheMeanReward) {
  WorldBuilder builder;
  builder.add_state(100);
  builder.add_choice("go", 10);
  builder.add_transition(1, 0.125, 8);
  builder.add_transition(0, 0.5);
  builder.add_transition(2, 0);
  builder.add_transition(1, 0.375);
  builder.add_state(5);
  const World world = builder.finish();
  EXPECT_THAT(world.successor, ElementsAre(0, 1, 1));
  EXPECT_THAT(world.probability, ElementsAre(0.5, 0.5, 1));
  EXPECT_THAT(world.reward, ElementsAre(110, 112, 5));
  EXPECT_EQ(builder.states(), 0U);
}

World one_choice(const std::vector<std::pair<double, double>>& row) {
  WorldBuilder builder;
  builder.add_state();
  builder.add_choice("a");
  for (StateId to = 0; const auto& [lower, upper] : row) {
    lower == upper ? builder.add_transition(to++, lower) : builder.add_interval(to++, lower, upper);
  }
  builder.add_state();
  return builder.finish();
}

TEST(Builder, IntervalsShareTheRestInProportionToTheirWidths) {
  const World world = one_choice({{0.1, 0.7}, {0.5, 0.7}});
  EXPECT_THAT(world.probability, ElementsAre(DoubleEq(0.4), DoubleEq(0.6), 1));
  EXPECT_THAT(world.lower, ElementsAre(0.1, 0.5, 1));
  EXPECT_THAT(one_choice({{1, 1}, {0, 0.2}}).probability, ElementsAre(1, 0, 1));
}

TEST(Builder, ScalesRoundedRowsAndRefusesWhatNoMdpHolds) {
  EXPECT_THAT(one_choice({{0.4999995, 0.4999995}, {0.4999995, 0.4999995}}).probability,
              ElementsAre(0.5, 0.5, 1));
  const auto refusal = [](const std::vector<std::pair<double, double>>& row) {
    return refusal_of([&] { one_choice(row); });
  };
  EXPECT_EQ(refusal({{0.5, 0.5}, {0.49999, 0.49999}}),
            "state 0, action 'a': its probabilities sum to 0.99999, not 1");
  EXPECT_THAT(refusal({{0.1, 0.4}, {0.1, 0.5}}), HasSubstr("sums from 0.2 to 0.9"));
  EXPECT_THAT(refusal({{0.9, 0.1}}), HasSubstr("is empty"));
  EXPECT_THAT(refusal({{-0.5, -0.5}}), HasSubstr("not between 0 and 1"));
  EXPECT_THAT(refusal({}), HasSubstr("no successor"));
  EXPECT_THAT(refusal({{0, 0}, {0, 0}, {1, 1}}), HasSubstr("a successor is state 2"));
  EXPECT_THAT(refusal_of([] { WorldBuilder().finish(); }), HasSubstr("no states"));
  EXPECT_THAT(refusal_of([] { WorldBuilder().add_state(1e31); }), HasSubstr("limit"));
}

}  // namespace
}  // namespace twirl::testing
