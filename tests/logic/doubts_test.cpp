#include "engine/logic/doubts.h"

#include <gmock/gmock.h>

namespace twirl {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

std::vector<std::string> doubts(const char* formula, const WorldSymbols& world = {}) {
  return doubts_about(parse_formula(formula), world);
}

TEST(Doubts, AProhibitionThatCoversFewStepsIsPointedToAvoid) {
  const auto avoid_haz = HasSubstr("task.avoid = \"Haz\"");
  EXPECT_THAT(doubts("[D]^[0,30] & [!Haz]^[0,30]"),
              ElementsAre(AllOf(HasSubstr("'[!Haz]^[0,30]' asks for only one step"), avoid_haz)));
  EXPECT_THAT(doubts("[D]^[0,30] & [H^2 !Haz]^[0,30]"),
              ElementsAre(AllOf(HasSubstr("only 3 steps in a row"), avoid_haz)));
  EXPECT_THAT(doubts("[D]^[0,30] & !Haz"),
              ElementsAre(AllOf(HasSubstr("of the first step only"), avoid_haz)));
  EXPECT_THAT(doubts("[Alarm => [Exit]^[0,4]]^[0,6]"),
              ElementsAre(HasSubstr("met by any one step with !Alarm")));
}

TEST(Doubts, AProhibitionBesideAGoalIsDoubtedOnlyIfTheyNeverMeet) {
  EXPECT_THAT(doubts("[D & !Haz]^[0,30]", {{{}, {0}, {1}}, {{}}}),
              ElementsAre(HasSubstr("'!Haz' adds nothing")));
  EXPECT_THAT(doubts("[D & !Haz]^[0,30]", {{{}, {0}, {0, 1}}, {{}}}), IsEmpty());
  EXPECT_THAT(doubts("[D & !Haz]^[0,30]"), IsEmpty());
}

TEST(Doubts, SoundFormulasDrawNone) {
  for (const char* formula :
       {"[D]^[0,30] & H^30 !Haz", "[D]^[0,30] & [H^30 !Haz]^[0,30]", "[true]^[0,9] * A",
        "[A]^[0,5] * [!A]^[0,5] * [A]^[0,5]", "[Desk]^[0,9] * (Alarm => [Exit]^[0,4])"}) {
    EXPECT_THAT(doubts(formula), IsEmpty()) << formula;
  }
  EXPECT_THAT(doubts("[!Base]^[0,6]", {{{}, {0}}, {{0}}}), IsEmpty());  // it must leave the start
}

TEST(Doubts, ATaskThatIsDecidedAtStepZeroIsNamed) {
  EXPECT_THAT(doubts("[A]^[0,5]", {{{}, {0}}, {{0}}}),
              ElementsAre(HasSubstr("met at step 0 from the start")));
  EXPECT_THAT(doubts("[A]^[0,5]", {{{}, {0}}, {{0}, {}, {}}}),
              ElementsAre(HasSubstr("from 1 of the 3 starts")));
  EXPECT_THAT(doubts("[A]^[1,5]", {{{}, {0}}, {{0}}}), IsEmpty());
  EXPECT_THAT(doubts_about(with_avoidance(parse_formula("[A]^[0,5]"), "!Haz"), {{{}, {1}}, {{}}}),
              ElementsAre(HasSubstr("fails at step 0")));
}

}  // namespace
}  // namespace twirl
