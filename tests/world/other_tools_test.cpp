// What Storm, PRISM and ROS really write, and what is found beside it.
#include <fmt/core.h>

#include <numbers>
#include <random>

#include "tests/world/fixtures.h"

namespace twirl::testing {
namespace {

using ::testing::AllOf;
using ::testing::DoubleNear;
using ::testing::Each;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

class ModelFiles : public ::testing::Test {
 protected:
  World read(const Files::Contents& contents, const std::string& name = "m.tra",
             const ModelOptions& options = {}) {
    Files files(contents);
    warnings_.clear();
    return read_model(files, name, options, warnings_);
  }

  World with_beside(Files::Contents others, const ModelOptions& options = {}) {
    others.insert({{"m.tra", "mdp\n0 0 0 1"}, {"m.lab", "#DECLARATION\ninit\n#END\n0 init"}});
    return read(others, "m.tra", options);
  }

  World drn(const std::string& names, const std::string& state, const ModelOptions& options = {}) {
    return read({{"m.drn", "@type: MDP\n@reward_models\n" + names + "\n@nr_states\n1\n@model\n" +
                               "state 0 " + state + " init\naction a\n0 : 1"}},
                "m.drn", options);
  }

  World row(const std::vector<std::string>& probabilities) {
    std::string text = fmt::format("@nr_states\n{}\n@model\n", probabilities.size());
    for (std::size_t state = 0; state < probabilities.size(); ++state) {
      text += fmt::format("state {} {}\naction a\n", state, state == 0 ? "init" : "");
      for (std::size_t i = 0; i < probabilities.size(); ++i) {
        text += fmt::format("{} : {}\n", i, probabilities[i]);
      }
    }
    return read({{"m.drn", text}}, "m.drn");
  }

  std::vector<std::string> warnings_;
};

TEST_F(ModelFiles, RewardsNamedAsInStormsTutorialAreRead) {
  EXPECT_THAT(with_beside({{"m.tra.rew", "0 0 0 2"}}).reward, ElementsAre(2));
  EXPECT_THAT(with_beside({{"m.tra.rew", "mdp\n0 0 0 2"}, {"m.state.rew", "0 1"}}).reward,
              ElementsAre(3));
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(ModelFiles, ASecondFileForOnePartIsReportedAndChangesNothing) {
  for (const char* used : {"m.trew", "m.trans.rew", "m.time.trew"}) {
    EXPECT_THAT(with_beside({{"m.tra.rew", "0 0 0 2"}, {used, "0 0 0 5"}}).reward, ElementsAre(5));
    EXPECT_THAT(warnings_, ElementsAre(HasSubstr("'m.tra.rew' beside it is not used")));
  }
  EXPECT_THAT(with_beside({{"m.trew", "0 0 0 2"}, {"m.trans.rew", "0 0 0 5"}}).reward,
              ElementsAre(2));
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("'m.trans.rew' beside it is not used")));
}

TEST_F(ModelFiles, WhateverLooksLikeRewardsOrLabelsAndIsNotUsedDrawsAWarning) {
  for (const std::string name : {"m.rew", "m_time.srew", "M.SREW", "costs.trew", "m.rewt",
                                 "m.trew.gz", "m.srew.txt", "m.chlab", "extra.lab"}) {
    EXPECT_THAT(with_beside({{name, "0 1"}}).reward, Each(0));
    EXPECT_THAT(warnings_, ElementsAre(AllOf(HasSubstr(name), HasSubstr("world.state_rewards"))));
  }
  with_beside({{"s", "0 1"}, {"m.trew", "0 0 0 2"}}, {.state_rewards = "s"});
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("'m.trew'")));
  read({{"m.drn", "@nr_states 1\n@model\nstate 0 init\naction a\n0 : 1"}, {"m.srew", ""}}, "m.drn");
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("a DRN file holds its own")));
  read({{"m.pexp", "# Transitions\n1 1\n0 0 1\n# Labels\n0=\"init\"\n0: 0"}, {"m.srew", ""}},
       "m.pexp");
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("'m.srew'")));
}

TEST_F(ModelFiles, FilesOfOtherModelsAndThoseThatTheStudyRuledOutDrawNone) {
  with_beside({{"m2.tra", ""}, {"m2.srew", ""}, {"n.tra", ""}, {"n1.trew", ""}, {"m.sta", ""}});
  EXPECT_THAT(warnings_, IsEmpty());
  with_beside({{"m.rew", ""}}, {.reward = "none"});
  EXPECT_THAT(warnings_, IsEmpty());
  with_beside({{"a.srew", "0 1"}, {"b.srew", "0 2"}}, {.state_rewards = "a.srew"});
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(ModelFiles, ALabelMayBeAnExpressionButNotARateOrAnObservation) {
  const World world = drn("", R"x(!(jammed) !b "!((s = 1) | b)")x");
  for (const char* label : {"!(jammed)", "!b", "!((s = 1) | b)"}) {
    EXPECT_THAT(labelled(world, label), ElementsAre(0));
  }
  EXPECT_THAT(refusal_of([&] { drn("", "!2.5"); }), HasSubstr("m.drn:7: '!2.5' is an exit rate"));
  EXPECT_THAT(refusal_of([&] { drn("", "{1}"); }), HasSubstr("is an observation"));
}

TEST_F(ModelFiles, AnyOfTheRewardModelsMayLackANameInEitherExportersSpacing) {
  const std::vector<std::string> all{"a", "b", "c"};
  for (unsigned unnamed = 0; unnamed < 8; ++unnamed) {
    std::vector<std::string> names = all;
    for (unsigned i = 0; i < 3; ++i) {
      if ((unnamed >> i & 1U) != 0) names[i].clear();
    }
    for (const std::string& line : {join(names, " "), join(names, " ") + " "}) {
      for (unsigned i = 0; i < 3; ++i) {
        const std::string name = names[i].empty() ? std::to_string(i + 1) : names[i];
        EXPECT_THAT(drn(line, "[1, 2, 3]", {name}).reward, ElementsAre(i + 1)) << line << name;
      }
    }
  }
  EXPECT_THAT(refusal_of([&] { drn("a", "[1, 2]"); }), HasSubstr("give each a name"));
}

TEST_F(ModelFiles, ARewardModelChosenByNumberIsNamed) {
  EXPECT_THAT(drn("b a ", "[7, 5]", {"1"}).reward, ElementsAre(7));
  EXPECT_THAT(warnings_, ElementsAre(AllOf(HasSubstr("model 'b'"), HasSubstr("file's order"))));
  drn("b a ", "[7, 5]", {"b"});
  EXPECT_THAT(warnings_, IsEmpty());
  with_beside({{"m.fuel.trew", "0 0 0 1"}, {"m.time.trew", "0 0 0 2"}}, {"2"});
  EXPECT_THAT(warnings_, ElementsAre("m.tra: world.reward = 2 is the reward model 'time'"));
}

TEST_F(ModelFiles, OtherTypesOfModelAreRefusedByNameInEveryFormat) {
  for (const std::string type : {"CTMC", "ctmc", "POMDP", "LTS", "SMG", "MA"}) {
    const std::string transitions = fmt::format("# Transitions ({})\n2 2\n0 1 1\n1 0 1\n", type);
    for (const std::string name : {"m.tra", "m.pexp"}) {
      EXPECT_THAT(refusal_of([&] { read({{name, transitions}}, name); }),
                  HasSubstr(fmt::format("{}:1: the model is of type '{}'", name, type)));
    }
    EXPECT_THAT(refusal_of([&] { read({{"m.pexp", "# States\n(x)\n" + transitions}}, "m.pexp"); }),
                HasSubstr("m.pexp:3: the model is of type"));
    EXPECT_THAT(refusal_of([&] { read({{"m.tra", type + "\n0 0 1"}}); }), HasSubstr("of type"));
  }
  EXPECT_EQ(read({{"m.tra", "# Transitions (from my script)\n1 1\n0 0 1"}}).states(), 1U);
}

TEST_F(ModelFiles, NoSectionOfOneFileIsDroppedInSilence) {
  const std::string labels = "# Labels\n0=\"init\"\n0: 0\n";
  EXPECT_EQ(read({{"m.pexp", "1 1\n0 0 1\n" + labels}}, "m.pexp").states(), 1U);
  EXPECT_THAT(warnings_, IsEmpty());
  read({{"m.pexp", "# Transitions\n1 1\n0 0 1\n" + labels + labels}}, "m.pexp");
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("m.pexp:5: this section is not used")));
}

TEST_F(ModelFiles, LabelsMayBeDeclaredOnOneLineWhichACommentIsNotMistakenFor) {
  for (const char* labels : {"#DECLARATION init up #END\n0 init up",
                             "#DECLARATION of labels\n0=\"init\" 1=\"up\"\n0: 0 1"}) {
    const World world = with_beside({{"m.lab", labels}});
    EXPECT_EQ(world.labels.size(), 2U);
    EXPECT_THAT(labelled(world, "up"), ElementsAre(0));
  }
}

TEST_F(ModelFiles, ATransitionListedTwiceMayHaveARewardEachTime) {
  EXPECT_THAT(fuzz::prism(seed_text("prism/repeated")).reward, ElementsAre(0, 3, 0));
  const std::string twice = "dtmc\n0 0 0.25 a\n0 0 0.75 b";
  const World world = with_beside({{"m.tra", twice + "\n1 1 1"}, {"m.trew", "0 0 8\n0 0 4"}});
  EXPECT_THAT(world.reward, ElementsAre(5, 0));
  EXPECT_THAT(world.payout, ElementsAre(0, kNone));
  EXPECT_THAT(world.payouts, ElementsAre(ElementsAre(Payout{0.75, 4}, Payout{0.25, 8})));
  EXPECT_THAT(warnings_, IsEmpty());
  EXPECT_THAT(with_beside({{"m.tra", twice}, {"m.trew", "0 0 8"}}).reward, ElementsAre(8));
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("m.tra:3: this transition is listed more often")));
  EXPECT_THAT(refusal_of([&] { with_beside({{"m.trew", "0 0 0 8\n0 0 0 4"}}); }),
              HasSubstr("m.trew:2: this transition has a reward already"));
}

TEST_F(ModelFiles, RoundedProbabilitiesAreRescaledWithAWarning) {
  for (const char* third : {"0.3333", "0.33", "3.333e-1", "[0.333, 0.333]"}) {
    EXPECT_THAT(row({third, third, third}).probability, Each(DoubleNear(1.0 / 3, 1e-15)));
    EXPECT_THAT(warnings_, ElementsAre(AllOf(HasSubstr("m.drn:5:"), HasSubstr("2 more choices"))));
  }
  EXPECT_NEAR(row({"0.666", "0.333"}).probability[0], 2.0 / 3, 1e-15);
  row({"0.333333", "0.333333", "0.333333"});
  EXPECT_THAT(warnings_, IsEmpty());
}

TEST_F(ModelFiles, ASumThatRoundingDoesNotExplainIsRefused) {
  const std::vector<std::vector<std::string>> rows{
      {"0.3", "0.3", "0.3"},  {"0.75", "0.24"},           {"0.3333", "0.3333", "0.333"}, {"0.9999"},
      {"1/3", "1/3", "0.33"}, {"0.5", "0.5", "0.0001234"}};
  for (const auto& given : rows) {
    EXPECT_THAT(refusal_of([&] { row(given); }), HasSubstr("sum to")) << join(given, " ");
  }
}

TEST_F(ModelFiles, AnyDistributionPrintedWithThreeDigitsOrMoreIsRead) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 200; ++trial) {
    std::vector<double> weights(2 + random() % 8);
    double total = 0;
    for (double& weight : weights) total += weight = 1 + random() % 1000;
    const int digits = 3 + trial % 5;
    std::vector<std::string> printed;
    printed.reserve(weights.size());
    for (const double weight : weights) {
      printed.push_back(trial % 2 == 0 ? fmt::format("{:.{}f}", weight / total, digits)
                                       : fmt::format("{:.{}g}", weight / total, digits));
    }
    EXPECT_EQ(refusal_of([&] { row(printed); }), "accepted") << join(printed, " ");
  }
}

TEST(Formats, ThoseThatAreNotReadSayWhatToDo) {
  for (const char* name : {"d.umb", "d.UMB", "d.umb.gz"}) {
    EXPECT_THAT(refusal_of([&] { format_of(name); }), AllOf(HasSubstr("UMB"), HasSubstr(".drn")));
  }
  EXPECT_THAT(refusal_of([] { format_of("d.dot"); }), HasSubstr("export the model"));
  EXPECT_THAT(refusal_of([] { format_of("lab.bmp"); }), HasSubstr("name its .yaml"));
}

class RosFiles : public ::testing::Test {
 protected:
  // Rows of '.' (white), '#' (black) and '-' (an occupancy of exactly 0.2).
  RosMap read(const std::vector<std::string>& rows, std::optional<double> cell_size = {}) {
    std::string image = fmt::format("P5\n{} {}\n255\n", rows[0].size(), rows.size());
    for (const char cell : join(rows, "")) image += cell == '.' ? '\xFF' : cell == '-' ? '\xCC' : 0;
    std::string yaml;
    for (const auto& [key, value] : keys_) yaml += fmt::format("{}: {}\n", key, value);
    const Files::Contents contents{{"maps/a.yaml", yaml}, {"maps/a.pgm", image}};
    Files files(contents);
    warnings_.clear();
    return read_ros_map(files, "maps/a.yaml", warnings_, cell_size);
  }

  std::map<std::string, std::string> keys_{{"image", "a.pgm"},
                                           {"resolution", "0.5"},
                                           {"origin", "[-1.0, -0.5, 0.0]"},
                                           {"occupied_thresh", "0.65"},
                                           {"free_thresh", "0.196"}};
  std::vector<std::string> warnings_;
};

TEST_F(RosFiles, APixelAtTheThresholdIsFreeOnlyWhereNoOtherIs) {
  keys_["free_thresh"] = "0.0";
  EXPECT_THAT(read({".-#"}).free, ElementsAre(1, 0, 0));
  EXPECT_THAT(warnings_, IsEmpty());
  keys_["free_thresh"] = "0.2";
  EXPECT_THAT(read({".-#"}).free, ElementsAre(1, 0, 0));
  EXPECT_THAT(warnings_, ElementsAre(HasSubstr("1 cells are exactly at free_thresh 0.2")));
}

TEST_F(RosFiles, AStaleImagePathFallsBackToTheFileBesideTheYaml) {
  for (const char* path : {"/robot/ws/a.pgm", "maps/a.pgm", "~/a.pgm", "C:\\maps\\a.pgm",
                           "package://robot/maps/a.pgm"}) {
    keys_["image"] = path;
    EXPECT_THAT(read({".#"}).free, ElementsAre(1, 0));
    EXPECT_THAT(warnings_, ElementsAre(HasSubstr("so the image is 'maps/a.pgm'")));
  }
  keys_["image"] = "/robot/b.pgm";
  EXPECT_THAT(refusal_of([&] { read({"."}); }), HasSubstr("/robot/b.pgm: no such file"));
}

TEST_F(RosFiles, MetresCountFromTheBottomLeftCorner) {
  const RosMap map = read({"....", ".#.."});
  EXPECT_EQ(map.cell_at({-0.75, 0.25}), (Cell{0, 0}));
  EXPECT_EQ(map.cell_at({-1, -0.5}), (Cell{1, 0}));
  EXPECT_EQ(map.cell_at({0.5, -0.01}), (Cell{1, 3}));
  EXPECT_THAT(refusal_of([&] { map.cell_at({1, 0}); }),
              HasSubstr("off the map: the map has its corners at (-1, -0.5) m and (1, 0.5) m"));
  EXPECT_THAT(refusal_of([&] { map.cell_at({-0.1, -0.3}); }),
              AllOf(HasSubstr("cell [1, 1]"), HasSubstr("free cell is at (0.25, -0.25) m")));
  EXPECT_THAT(map.free_cells_in({0.3, 9}, {-0.3, -9}),
              ElementsAre(Cell{0, 1}, Cell{0, 2}, Cell{1, 2}));
  EXPECT_THAT(map.free_cells_in({0.6, 0.1}, {0.7, 0.2}), ElementsAre(Cell{0, 3}));
  EXPECT_THAT(refusal_of([&] { map.free_cells_in({-0.3, -0.3}, {-0.2, -0.2}); }),
              HasSubstr("has no free cell"));
}

TEST_F(RosFiles, AMapTurnsAboutItsOrigin) {
  keys_["origin"] = fmt::format("[1, 2, {}]", std::numbers::pi / 2);
  const RosMap map = read({"....", "...."});
  EXPECT_EQ(map.cell_at({0.25, 3.75}), (Cell{0, 3}));
  EXPECT_THAT(map.free_cells_in({0.5, 2}, {1, 3}), ElementsAre(Cell{1, 0}, Cell{1, 1}));
  keys_["origin"] = "[1, 2, -nan]";
  EXPECT_EQ(read({"....", "...."}).cell_at({2.75, 2.75}), (Cell{0, 3}));
}

TEST_F(RosFiles, OnlyMetresNeedTheResolutionAndTheOrigin) {
  keys_["origin"] = "[0, 0]";
  EXPECT_THAT(refusal_of([&] { read({"."}).cell_at({}); }), HasSubstr("origin must be three"));
  keys_.erase("resolution");
  EXPECT_THAT(read({"."}).free, ElementsAre(1));
  EXPECT_THAT(refusal_of([&] { read({"."}, 1); }), HasSubstr("needs resolution"));
}

TEST_F(RosFiles, ACoarseCellIsFreeOnlyIfAllItsPixelsAre) {
  const std::vector<std::string> rows{"#####", "...##", "....#", "....#", "#...#"};
  const RosMap map = read(rows, 1);
  EXPECT_THAT(map.free, ElementsAre(1, 0, 0, 1));
  EXPECT_EQ(map.cell_at({0.9, 0.4}), (Cell{1, 1}));
  EXPECT_THAT(refusal_of([&] { read(rows, 0.4); }), HasSubstr("under the map's resolution"));
  EXPECT_THAT(refusal_of([&] { read(rows, 9); }), HasSubstr("no cell of 9 m is wholly free"));
  keys_["resolution"] = "0.0500000007";
  EXPECT_EQ(read(rows, 0.1).free, map.free);
}

TEST_F(RosFiles, CoarseningAgreesWithTheOverlapOfSquaresAtAnyRatio) {
  std::mt19937 random(2);
  keys_["resolution"] = "0.03";
  for (int centimetres = 3; centimetres <= 20; ++centimetres) {
    std::vector<std::string> rows(31, std::string(43, '.'));
    for (int wall = 0; wall < 12; ++wall) rows[random() % 31][random() % 43] = '#';
    const RosMap map = read(rows, centimetres / 100.0);
    ASSERT_EQ(map.rows, 3U * 31 / centimetres);
    ASSERT_EQ(map.columns, 3U * 43 / centimetres);
    const auto overlap = [&](int pixel, int cell) {
      return 3 * pixel < centimetres * (cell + 1) && centimetres * cell < 3 * (pixel + 1);
    };
    std::vector<std::uint8_t> expected(map.free.size(), 1);
    for (int pixel = 0; pixel < 31 * 43; ++pixel) {
      for (std::size_t i = 0; rows[pixel / 43][pixel % 43] == '#' && i < expected.size(); ++i) {
        if (overlap(pixel % 43, i % map.columns) &&
            overlap(30 - pixel / 43, map.rows - 1 - i / map.columns)) {
          expected[i] = 0;
        }
      }
    }
    EXPECT_EQ(map.free, expected) << centimetres;
  }
}

TEST(Bmp, EveryShorterFileIsRefused) {
  for (const std::string seed : {"bmp-runs-8", "bmp-transparent"}) {
    const std::string whole = seed_text("ros/" + seed);
    for (std::size_t size = whole.find("BM") + 2; size < whole.size(); ++size) {
      EXPECT_THAT(refusal_of([&] { fuzz::ros(whole.substr(0, size)); }), HasSubstr("cut short"));
    }
  }
}

}  // namespace
}  // namespace twirl::testing
