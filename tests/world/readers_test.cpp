#include <cstdlib>
#include <map>

#include "tests/world/fixtures.h"

namespace twirl::testing {
namespace {

using ::testing::Contains;
using ::testing::DoubleEq;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

struct Fault {
  std::string from, to, message;
};

void expect_refusals(World (*read)(std::string_view), const std::string& seed,
                     const std::vector<Fault>& faults) {
  for (const Fault& fault : faults) {
    const std::string input = replaced(seed_text(seed), fault.from, fault.to);
    EXPECT_THAT(refusal_of([&] { read(input); }), HasSubstr(fault.message));
  }
}

TEST(Corpus, EverySeedAndFindingGivesAWellFormedWorldOrARefusal) {
  replay_corpus("grid_map", fuzz::grid_map);
  replay_corpus("drn", fuzz::drn);
  replay_corpus("prism", fuzz::prism);
  replay_corpus("ros", fuzz::ros);
}

TEST(MovingAi, SwampIsFreeAndTreesAndWaterBlock) {
  const std::string text = seed_text("grid_map/moving-ai");
  std::vector<std::string> saved = as_people_save(text);
  saved.push_back(
      replaced(text, "type octile\nheight 3\nwidth 4\nmap", "Width\t4\nHEIGHT  3\nMap"));
  for (const std::string& bytes : saved) {
    EXPECT_THAT(read_map_file(bytes, "a.map", U"A").free,
                ElementsAre(1, 1, 0, 1, 1, 0, 0, 0, 1, 1, 1, 1));
  }
}

TEST(MovingAi, AFaultIsNamedWithItsLine) {
  expect_refusals(
      fuzz::grid_map, "grid_map/moving-ai",
      {{"STWO", "STW",
        "a.map:6: the map is ragged: row 1 has 3 cells, but the header's width is 4"},
       {"STWO", "ST?O", "a.map:6: no region explains the map character '?' in row 1, column 2"},
       {"height 3", "height 4", "has 3 rows, but the header's height is 4"},
       {"height 3", "height 99999999999", "past the limit"},
       {"height 3\n", "", "a.map:3: the header must give a height"}});
}

TEST(Drn, RewardsOfStatesAndActionsAddInTheChosenModel) {
  std::vector<std::string> warnings;
  const std::string text = seed_text("drn/rewards");
  const World world = read_drn(text, "a.drn", {"Energy"}, warnings);
  EXPECT_THAT(world.reward, ElementsAre(2.5, 2.5, 0.75, -1, -1, -1, 4));
  const auto third = DoubleEq(1.0 / 3);
  EXPECT_THAT(world.probability, ElementsAre(0.75, 0.25, 1, third, third, third, 1));
  EXPECT_THAT(world.action_names, ElementsAre("run", "1", "(Left)", "0"));
  EXPECT_EQ(world.starts.front(), 1U);
  EXPECT_THAT(labelled(world, "half way"), ElementsAre(1));
  EXPECT_THAT(labelled(world, "deadlock"), ElementsAre(2));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("self-loop")));
  EXPECT_THAT(read_drn(text, "a.drn", {"time"}, warnings).reward, ElementsAre(1, 1, 1, 3, 3, 3, 7));
  EXPECT_THAT(read_drn(text, "a.drn", {"none"}, warnings).reward, ::testing::Each(0));
  EXPECT_THAT(refusal_of([&] { read_drn(text, "a.drn", {}, warnings); }),
              HasSubstr("set world.reward to 'time', 'energy', or 'none'"));
  EXPECT_THAT(refusal_of([&] { read_drn(text, "a.drn", {"tme"}, warnings); }),
              HasSubstr("did you mean 'time'"));
  for (const std::string& bytes : as_people_save(text)) {
    EXPECT_TRUE(same_world(read_drn(bytes, "a.drn", {"energy"}, warnings), world))
        << printable(bytes);
  }
}

TEST(Drn, ARewardModelMayHaveNoName) {
  const World world = fuzz::drn(seed_text("drn/intervals"));
  EXPECT_THAT(world.reward, ElementsAre(2, 2, 0));
  EXPECT_THAT(world.lower, ElementsAre(0.1, 0.6, 1));
  EXPECT_THAT(world.upper, ElementsAre(0.5, 0.8, 1));
  const std::string text = seed_text("drn/rewards");
  EXPECT_EQ(fuzz::drn(replaced(text, "time energy", " energy ")).reward[0], 2.5);
  EXPECT_EQ(fuzz::drn(replaced(text, "time energy", "energy  ")).reward[0], 1);
}

TEST(Drn, AFaultIsNamedWithItsLine) {
  expect_refusals(
      fuzz::drn, "drn/rewards",
      {{"3/4", "0.7", "a.drn:16: state 0, action 'run': its probabilities sum to 0.95, not 1"},
       {"3/4", "0,75", "a.drn:17: expected a probability, but found '0,75'; write a decimal point"},
       {"0.5]", "0,5]", "a.drn:15: '[1, 0,5]' has 3 rewards"},
       {"0.5]", "[0, 1]]", "a.drn:15: the reward '[0, 1]' is an interval"},
       {"2 : $0", "3 : $0", "a.drn:18: there is no state 3"},
       {"2 : $0", "2 : $1", "unknown placeholder '$1'"},
       {"state 1", "state 2", "a.drn:21: expected state 1"},
       {"state 2 [7, 4] jammed", "", "was it cut short?"},
       {"@nr_states\n3", "@nr_states\n4000000000", "past the limit"},
       {"@nr_choices\n3", "@nr_choices\n4000000000", "has 3 choices"},
       {"MDP", "CTMC", "only MDP and DTMC"},
       {"@parameters\n", "@parameters\np q", "has parameters"}});
}

TEST(Prism, CompanionsGiveLabelsAndRewards) {
  const World world = fuzz::prism(seed_text("prism/columns"));
  EXPECT_THAT(world.probability, ElementsAre(0.75, 0.25, 1, 0.5, 0.5, 1));
  EXPECT_THAT(world.lower, ElementsAre(0.75, 0.25, 1, 0.4, 0.4, 1));
  EXPECT_THAT(world.reward, ElementsAre(1.5, 6.5, 1.5, 0, 0, 0));
  EXPECT_EQ(world.starts.front(), 1U);
  EXPECT_THAT(labelled(world, "goal"), ElementsAre(2));
}

TEST(Prism, RowsChainsStormsDialectAndOneFileAreRead) {
  const World rows = fuzz::prism(seed_text("prism/rows"));
  EXPECT_THAT(rows.first_transition, ElementsAre(0, 2, 3, 4));
  EXPECT_THAT(rows.successor, ElementsAre(0, 1, 1, 1));
  EXPECT_THAT(fuzz::prism(seed_text("prism/chain")).reward, ElementsAre(0, 4, 0));
  EXPECT_THAT(fuzz::prism(seed_text("prism/one-file")).reward, ElementsAre(10, 12, 0));
  const World storm = fuzz::prism(seed_text("prism/storm"));
  EXPECT_THAT(storm.reward, ElementsAre(0, 0, 3));
  EXPECT_THAT(labelled(storm, "goal"), ElementsAre(1));
}

TEST(Prism, EachFileMayBeSavedInAnyWay) {
  for (const char* seed : {"prism/columns", "prism/storm"}) {
    const auto original =
        fuzz::split_files(seed_text(seed), {"a.tra", "a.lab", "a.trans.rew", "a.state.rew"});
    const auto read = [](const Files::Contents& contents) {
      Files files(contents);
      std::vector<std::string> warnings;
      return read_prism(files, "a.tra", {}, warnings);
    };
    for (const auto& [name, text] : original) {
      for (const std::string& bytes : as_people_save(text + "\n")) {
        Files::Contents changed = original;
        changed[name] = bytes;
        EXPECT_TRUE(same_world(read(changed), read(original))) << printable(bytes);
      }
    }
  }
}

TEST(Prism, NamedFilesReplaceThoseBesideAndAnotherModelsAreLeftAlone) {
  const Files::Contents contents{{"m.tra", "1 1\n0 0 1"},
                                 {"m.srew", "1 1\n0 5"},
                                 {"m2.tra", ""},
                                 {"m2.srew", "1 1\n0 7"},
                                 {"x/tags", "0=\"here\"\n0: 0"}};
  Files files(contents);
  std::vector<std::string> warnings;
  EXPECT_THAT(read_prism(files, "m.tra", {}, warnings).reward, ElementsAre(5));
  EXPECT_THAT(warnings, Contains(HasSubstr("no labels")));
  const World named =
      read_prism(files, "m.tra", {.labels = "x/tags", .state_rewards = "m2.srew"}, warnings);
  EXPECT_THAT(named.reward, ElementsAre(7));
  EXPECT_THAT(labelled(named, "here"), ElementsAre(0));
}

TEST(Prism, AnEmptyFileAndAGuessedCodePageInANameDrawWarnings) {
  const Files::Contents contents{{"m.tra", "# caf\xE9\n1 1\n0 0 1"},
                                 {"m.srew", ""},
                                 {"m.lab", "0=\"init\" 1=\"caf\xE9\"\n0: 0 1"}};
  Files files(contents);
  std::vector<std::string> warnings;
  EXPECT_THAT(labelled(read_prism(files, "m.tra", {}, warnings), "café"), ElementsAre(0));
  EXPECT_THAT(warnings, ElementsAre(HasSubstr("m.lab:1: not UTF-8"), "m.srew: the file is empty"));
}

TEST(Prism, AFaultIsNamedWithItsFileAndLine) {
  expect_refusals(
      fuzz::prism, "prism/columns",
      {{"0.25", "0.2", "a.tra:3: state 0, action 'run': its probabilities sum to 0.95"},
       {"0.25", "0,25", "a.tra:4: expected a probability, but found '0,25'; write a decimal point"},
       {"3 3 5", "3 3 4000000000", "has 5 transitions, but its header says 4000000000"},
       {"3 3 5", "16000000 3 5", "states that no transition mentions"},
       {"3 3 5", "3 3 5 2", "a.tra:2: expected the header"},
       {"0 1 0 1", "0 2 0 1", "a.tra:5: state 0 has a choice 2 but no choice 1"},
       {"2: 1 2", "2: 1 3", "a.lab:3: the label '3' is not declared"},
       {"2: 1 2", "3: 1 2", "a.lab:3: there is no state 3"},
       {"0 0 2 5", "0 1 2 5", "a.trew:4: the model has no such transition"},
       {"3 1\n", "4 1\n", "a.srew:2: the header is for 4 states"},
       {"3 1\n", "3 2\n", "has 1 rewards, but its header says 2"},
       {"(MDP)", "(CTMC)", "only MDP and DTMC"}});
}

GridMap ros_from(const std::string& input, std::vector<std::string>& warnings) {
  const auto contents = fuzz::split_files(input, {"maps/a.yaml", "maps/a.img"});
  Files files(contents);
  return read_ros_map(files, "maps/a.yaml", warnings);
}

TEST(Ros, EveryImageFormatGivesTheSameMapAndWarnsOfGrey205) {
  for (const std::string seed :
       {"text", "binary", "png-grey-with-gamma", "png-16-bit", "png-transparent", "png-palette",
        "bmp-24-bit", "bmp-32-bit", "bmp-oldest", "bmp-palette", "bmp-transparent", "bmp-top-first",
        "bmp-runs-4", "bmp-runs-8"}) {
    std::vector<std::string> warnings;
    const GridMap map = ros_from(seed_text("ros/" + seed), warnings);
    EXPECT_EQ(map.columns, 3U) << seed;
    EXPECT_THAT(map.free, ElementsAre(1, 0, 1, 1, 1, 0)) << seed;
    EXPECT_THAT(warnings, ElementsAre(HasSubstr("maps/a.yaml:6: 1 cells are grey 205"))) << seed;
  }
}

TEST(Ros, ThresholdNegateAndModeDecideWhatIsFree) {
  std::vector<std::string> warnings;
  const auto free_with = [&](const char* from, const char* to) {
    return ros_from(replaced(seed_text("ros/text"), from, to), warnings).free;
  };
  EXPECT_THAT(free_with("0.25", "0.196"), ElementsAre(1, 0, 0, 1, 1, 0));
  EXPECT_THAT(free_with("free_thresh: 0.25", "free_thresh:\u00A0.1"),
              ElementsAre(1, 0, 0, 1, 1, 0));
  EXPECT_THAT(free_with("negate: 0", "negate: True"), ElementsAre(0, 1, 0, 0, 0, 0));
  EXPECT_THAT(free_with("trinary", "Raw"), ElementsAre(0, 1, 0, 0, 0, 0));
  EXPECT_THAT(warnings, IsEmpty());
}

TEST(Ros, TheYamlFileAndATextImageMayBeSavedInAnyWay) {
  const auto original = fuzz::split_files(seed_text("ros/text"), {"a.yaml", "a.img"});
  for (const auto& [name, text] : original) {
    for (const std::string& bytes : as_people_save(text)) {
      Files::Contents changed = original;
      changed[name] = bytes;
      Files files(changed);
      std::vector<std::string> warnings;
      EXPECT_THAT(read_ros_map(files, "a.yaml", warnings).free, ElementsAre(1, 0, 1, 1, 1, 0));
    }
  }
}

TEST(Ros, AFaultIsNamedWithItsFile) {
  expect_refusals(fuzz::ros, "ros/text",
                  {{"0.25", "0,25",
                    "a.yaml:6: free_thresh must be a number between 0 and 1, not '0,25'; write"},
                   {"a.img", "b.img", "a.yaml:1: b.img: no such file"},
                   {"image:", "picture:", "needs image"},
                   {"0.0]", "0.0", "not valid YAML"},
                   {"3 2", "8000 8000", "a.img: the image has fewer pixels"},
                   {"3 2", "2 2", "a.img: the image has more pixels"},
                   {"3 2", "4000000000 4000000000", "past the limit"},
                   {"P2", "GIF89a", "not a PGM, PPM, PNG or BMP"}});
  expect_refusals(fuzz::ros, "ros/png-palette", {{"IDAT", "IDAX", "a.img: a damaged PNG"}});
}

class Samples : public ::testing::Test {
 protected:
  void SetUp() override {
    const char* folder = std::getenv("TWIRL_SAMPLES");
    if (folder == nullptr || *folder == 0) GTEST_SKIP() << "TWIRL_SAMPLES is not set";
    folder_ = std::filesystem::path(folder) / "files";
  }

  World model(const std::string& name, const ModelOptions& options = {}) const {
    Files files(folder_);
    std::vector<std::string> warnings;
    return format_of(name) == FileFormat::drn ? read_drn(files.bytes(name), name, options, warnings)
                                              : read_prism(files, name, options, warnings);
  }

  std::filesystem::path folder_;
};

using Counts = std::array<std::size_t, 3>;

TEST_F(Samples, MapsHaveTheirRowsColumnsAndFreeCells) {
  const std::map<std::string, Counts> stated{
      {"room-32-32-4", {32, 32, 682}},     {"maze-32-32-2", {32, 32, 666}},
      {"random-32-32-10", {32, 32, 922}},  {"maze-128-128-2", {128, 128, 10858}},
      {"Berlin_1_256", {256, 256, 47540}}, {"warehouse-20-40-10-2-2", {164, 340, 38756}},
      {"maze512-32-9", {512, 512, 253792}}};
  for (const auto& [name, counts] : stated) {
    const GridMap map = read_map_file(Files(folder_).bytes("movingai/" + name + ".map"), name);
    EXPECT_EQ((Counts{map.rows, map.columns, grid_size(map, {}).states}), counts) << name;
  }
}

TEST_F(Samples, ModelsHaveTheirStatesChoicesAndTransitions) {
  const std::map<std::string, Counts> stated{{"drn/two_dice.drn", {169, 254, 436}},
                                             {"drn/imdp-tiny-01.drn", {3, 3, 4}},
                                             {"drn/imdp-tiny-03.drn", {3, 4, 6}},
                                             {"drn/frozenlake_4x4.drn", {16, 64, 148}},
                                             {"drn/3d_navigation.drn", {125, 750, 1485}},
                                             {"drn/ij-10.drn", {1024, 11264, 59421}},
                                             {"prism/robot/robot.tra", {6, 10, 16}},
                                             {"prism/robot/robot.pexp", {6, 10, 16}},
                                             {"prism/irobot/irobot.tra", {6, 10, 16}},
                                             {"prism/deadlocks/mdp-deadlocks.tra", {6, 6, 8}},
                                             {"prism/deadlocks/mdp-deadlocks-fixed.tra", {6, 6, 8}},
                                             {"prism/variants/robot.prism.exact.tra", {6, 10, 16}},
                                             {"prism/variants/robot.prism.rows.tra", {6, 10, 16}},
                                             {"prism/storm-dialect/two_dice.tra", {169, 254, 436}}};
  for (const auto& [name, counts] : stated) {
    const World world = model(
        name,
        {name.starts_with("prism/robot") ? std::optional<std::string>("time") : std::nullopt});
    EXPECT_EQ((Counts{world.states(), world.choices(), world.transitions()}), counts) << name;
    EXPECT_EQ(fault_in(world), "") << name;
    EXPECT_EQ(world.has_intervals(),
              name.starts_with("drn/imdp") || name.starts_with("prism/irobot"));
  }
}

TEST_F(Samples, LabelsAndRewardsAreAsStated) {
  for (const char* name : {"drn/two_dice.drn", "prism/storm-dialect/two_dice.tra"}) {
    const World dice = model(name);
    EXPECT_EQ(labelled(dice, "done").size(), 36U);
    EXPECT_EQ(labelled(dice, "six").size(), 5U);
    EXPECT_EQ(labelled(dice, "eleven").size(), 2U);
    EXPECT_EQ(dice.reward.front(), 1);
  }
  EXPECT_EQ(labelled(model("drn/ij-10.drn"), "goal").size(), 10U);
  for (const auto& [reward, when_stuck] :
       {std::pair{"time", 1.0}, {"energy", 3.6}, {"move", 0.0}}) {
    const World robot = model("prism/robot/robot.tra", {reward});
    EXPECT_DOUBLE_EQ(robot.reward[robot.first_transition[robot.first_choice[2]]], when_stuck);
    EXPECT_TRUE(same_world(robot, model("prism/robot/robot.pexp", {reward})));
  }
  EXPECT_TRUE(same_world(model("prism/deadlocks/mdp-deadlocks.tra"),
                         model("prism/deadlocks/mdp-deadlocks-fixed.tra")));
  EXPECT_TRUE(
      same_world(model("prism/variants/robot.prism.rows.tra", {.labels = "prism/robot/robot.lab"}),
                 model("prism/robot/robot.tra", {"none"})));
  EXPECT_THAT(refusal_of([&] { model("prism/robot/robot.sta"); }), HasSubstr("name its .tra file"));
}

// The least or greatest expected reward on the way to any of the goals, by value iteration.
double reward_until(const World& world, const std::vector<std::string>& goals, bool greatest) {
  std::vector<double> value(world.states());
  for (int round = 0; round < 200; ++round) {
    for (StateId state = 0; state < world.states(); ++state) {
      std::vector<double> worth;
      for (ChoiceId c = world.first_choice[state]; c < world.first_choice[state + 1]; ++c) {
        worth.push_back(0);
        for (auto i = world.first_transition[c]; i < world.first_transition[c + 1]; ++i) {
          worth.back() += world.probability[i] * (world.reward[i] + value[world.successor[i]]);
        }
      }
      value[state] = greatest ? std::ranges::max(worth) : std::ranges::min(worth);
      for (const std::string& goal : goals) {
        if (std::ranges::count(labelled(world, goal), state) != 0) value[state] = 0;
      }
    }
  }
  return value[0];
}

TEST_F(Samples, PrismsRobotTakesTheStatedTimes) {
  const World robot = model("prism/robot/robot.tra", {"time"});
  EXPECT_NEAR(reward_until(robot, {"goal2"}, false), 19.0 / 15, 1e-9);
  EXPECT_NEAR(reward_until(robot, {"goal1", "goal2"}, false), 1.2, 1e-9);
  EXPECT_NEAR(reward_until(robot, {"goal1", "goal2"}, true), 3.5, 1e-9);
}

}  // namespace
}  // namespace twirl::testing
