// The shipped grids against Gymnasium's own tables.
#include <fmt/core.h>

#include <map>

#include "engine/study/study.h"
#include "tests/world/fixtures.h"

namespace twirl::testing {
namespace {

std::string table_of_outcomes(const World& world, StateId states) {
  std::string table;
  for (StateId state = 0; state < states; ++state) {
    std::vector<std::string> actions;
    for (ChoiceId c = world.first_choice[state]; c < world.first_choice[state + 1]; ++c) {
      std::vector<std::string> outcomes;
      for (auto t = world.first_transition[c]; t < world.first_transition[c + 1]; ++t) {
        const bool certain = world.payout.empty() || world.payout[t] == kNone;
        for (const Payout& payout :
             certain ? std::vector<Payout>{{1, world.reward[t]}} : world.payouts[world.payout[t]]) {
          outcomes.push_back(fmt::format("{} {:g} {:.12g}", world.successor[t], payout.reward,
                                         60 * world.probability[t] * payout.probability));
        }
      }
      actions.push_back(join(outcomes, " "));
    }
    table += fmt::format("{}: {}\n", state, join(actions, " | "));
  }
  return table;
}

TEST(Gymnasium, ShippedGridsHaveItsTables) {
  const std::string text = read_bytes("tests/fixtures/gymnasium-tables.txt", limits::kStudyBytes);
  std::map<std::string, std::string> known;
  std::string name;
  for (Lines lines(text, ""); lines.next();) {
    if (lines.line().find(' ') == std::string_view::npos) {
      name = lines.line();
    } else {
      known[name] += std::string(lines.line()) + "\n";
    }
  }
  const auto table = [](const char* study, const std::string& slip, StateId states) {
    const std::vector<std::string> overrides{"world.slip=" + slip};
    return table_of_outcomes(*load_study(study, overrides).configurations.at(0).world, states);
  };
  EXPECT_EQ(table("data/frozenlake.toml", "0.1", 16), known.at("frozenlake"));
  EXPECT_EQ(table("data/frozenlake.toml", "0.6666666666666666", 16),
            known.at("frozenlake-slippery"));
  EXPECT_EQ(table("data/cliff.toml", "0", 47), known.at("cliff"));
  EXPECT_EQ(table("data/cliff.toml", "0.6666666666666666", 47), known.at("cliff-slippery"));
}

}  // namespace
}  // namespace twirl::testing
