// How a study names cells, moves and starts, and places in metres.
#include "engine/study/study.h"
#include "tests/world/fixtures.h"

namespace twirl::testing {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Four cells by two, each half a metre, with the bottom left corner at (-1, -0.5).
const StudySource kLab{R"([world]
file = "lab.yaml"
start = [0, 0]
[regions]
G = { cells = [[0, 3]] }
[task]
formula = "[G]^[0,6]"
[shield]
kind = "none"
)",
                       {{"lab.yaml",
                         "image: lab.pgm\nresolution: 0.5\norigin: [-1.0, -0.5, 0.0]\nnegate: 0\n"
                         "occupied_thresh: 0.65\nfree_thresh: 0.196\n"},
                        {"lab.pgm", "P2\n4 2\n255\n254 254 254 254\n254 0 254 254\n"}}};

Study lab(const std::vector<std::string>& overrides) {
  return load_study("s.toml", kLab, overrides);
}
World lab_world(const std::vector<std::string>& overrides) {
  return *lab(overrides).configurations.at(0).world;
}
std::string lab_refusal(const std::vector<std::string>& overrides) {
  return refusal_of([&] { lab(overrides); });
}

TEST(Places, MetresNameTheSameCellsAsRowsAndColumns) {
  EXPECT_EQ(fingerprint(lab({"world.start={x=-0.75,y=0.25}", "regions.G.cells={x=0.9,y=0.1}"})),
            fingerprint(lab({})));
  EXPECT_EQ(
      fingerprint(lab({"regions.A.box={x=[0,1],y=[0.5,-0.5]}", "regions.A.goto={x=-0.3,y=0.2}",
                       "regions.G.cells=[{x=-0.9,y=-0.1},[0,1]]",
                       "world.forbid=[[{x=-0.75,y=0.25},[0,1]]]"})),
      fingerprint(lab({"regions.A.box=0,2,1,3", "regions.A.goto=0,1",
                       "regions.G.cells=[[1,0],[0,1]]", "world.forbid=[[[0,0],[0,1]]]"})));
}

TEST(Places, MetresWrittenAsACellAreToldTheirSpelling) {
  EXPECT_THAT(lab_refusal({"world.start=[-0.75, 0.25]"}),
              AllOf(HasSubstr("must be a cell"), HasSubstr("{ x = -0.75, y = 0.25 }")));
  EXPECT_THAT(lab_refusal({"regions.G.cells=[[1.0, 2.0]]"}), HasSubstr("{ x = 1.0, y = 2.0 }"));
  EXPECT_THAT(lab_refusal({"regions.G.box=[-1, 0, 1, 2]"}), HasSubstr("give metres as { x = ["));
  EXPECT_THAT(lab_refusal({"world.start={x=1}"}), HasSubstr("a point in metres"));
  EXPECT_THAT(lab_refusal({"world.start={x=9,y=9}"}), HasSubstr("the start: "));
  EXPECT_THAT(lab_refusal({"world.map=....", "world.start={x=0,y=0}"}),
              HasSubstr("only a ROS map"));
  EXPECT_THAT(lab_refusal({"world.map=....", "world.cell_size=1"}), HasSubstr("does not apply"));
  EXPECT_THAT(lab_refusal({"world.cell_size=0"}), HasSubstr("above 0"));
}

TEST(Places, PlacesInMetresStayPutWhenCellSizeIsSwept) {
  const Study study = lab(
      {"world.cell_size=[0.5,1]", "world.start={x=0.1,y=0.1}", "regions.G.cells={x=0.9,y=0.1}"});
  EXPECT_EQ(study.configurations.at(0).world->states(), 7U);
  EXPECT_THAT(study.configurations.at(1).world->grid->cell, ElementsAre(Cell{0, 1}));
}

TEST(Places, ARegionOfSeveralCellsIsSeveralStarts) {
  EXPECT_THAT(lab_world({"regions.Dock.box=0,0,1,1", "world.start=Dock"}).starts,
              ElementsAre(0, 1, 4));
  EXPECT_THAT(lab_refusal({"regions.Dock.box=0,0,1,1", "regions.G.goto=Dock"}),
              HasSubstr("regions.G.goto must be one place, but 'Dock' covers 3"));
}

TEST(Places, MovesAreASweepOnlyWhenNestedOnceMore) {
  EXPECT_EQ(lab({"world.forbid=[[0,0],[0,1]]"}).configurations.size(), 1U);
  EXPECT_EQ(lab_world({"world.forbid=[[[0,0],[0,1]],[[0,1],[1,2]]]"}).grid->forbidden.size(), 2U);
  EXPECT_EQ(lab({"world.forbid=[[],[[[0,0],[0,1]]]]"}).configurations.size(), 2U);
  EXPECT_EQ(lab({"regions.G.goto=[[0,0],[0,1]]"}).configurations.size(), 2U);
  EXPECT_THAT(lab_refusal({"world.forbid=[[0,0],[0,2]]"}), HasSubstr("must be of one step"));
  EXPECT_THAT(lab_refusal({"world.forbid=[[0,0],[1,1]]"}), HasSubstr("[1, 1], is an obstacle"));
  EXPECT_THAT(lab_refusal({"world.forbid=[0,0]"}), HasSubstr("a list of moves"));
}

TEST(Places, ARegionsRewardRaisesEveryPayoutOfAModel) {
  const auto coin = lab({"regions.G.reward=4", "regions.G.reward_probability=0.5"});
  const Study study = make_study("model",
                                 {{"task.formula", node_of("G")},
                                  {"shield.kind", node_of("none")},
                                  {"regions.Toll.states", node_of(3)},
                                  {"regions.Toll.reward", node_of(-1)}},
                                 coin.configurations[0].world);
  const World& world = *study.configurations[0].world;
  const auto arrival = std::ranges::find(world.successor, 3U) - world.successor.begin();
  EXPECT_EQ(world.reward[arrival], 1);
  EXPECT_THAT(world.payouts.at(world.payout[arrival]),
              ElementsAre(Payout{0.5, -1}, Payout{0.5, 3}));
}

}  // namespace
}  // namespace twirl::testing
