#include "engine/logic/formula.h"

#include <gmock/gmock.h>

#include "engine/base/limits.h"
#include "tests/logic/support.h"

namespace twirl {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

void expect_spellings(const std::string& canonical, std::initializer_list<const char*> spellings) {
  EXPECT_EQ(canonical_text(parse_formula(canonical)), canonical);
  for (const char* spelling : spellings)
    EXPECT_EQ(canonical_text(parse_formula(spelling)), canonical) << spelling;
}

std::string syntax_error(const std::string& text) {
  return refusal_of([&] { parse_formula(text); });
}

TEST(Formula, ConcatenationBindsTightestThenConjunctionThenDisjunction) {
  expect_spellings("A | B & C * D", {"A | (B & (C * D))"});
  expect_spellings("((A | B) & C) * D", {"[{A | B} & C] * D"});
  expect_spellings("H^2 !A * B", {"(H^2 (!A)) * B"});
  expect_spellings("A * B * C", {"A * (B * C)", "(A * B) * C", "H^0 A*B*C"});
}

TEST(Formula, TimeBoundFollowsTheDefinition) {
  EXPECT_EQ(parse_formula("!(A | true)").time_bound, 0);
  EXPECT_EQ(parse_formula("H^3 A & H^5 B | C").time_bound, 5);
  EXPECT_EQ(parse_formula("H^3 A * B * [H^9 C]^[1,4]").time_bound, 9);
}

TEST(Formula, OperatorsHaveEveryUsualSpelling) {
  expect_spellings("A * B", {"A.B", "A · B", "A⋅B", "A ∗ B", R"(A \cdot B)", "A\r\n\t* B\n"});
  expect_spellings("A & B", {"A&&B", "A ∧ B", R"(A \wedge B)", R"(A\land B)", R"(A \& B)"});
  expect_spellings("A | B", {"A||B", "A∨B", R"(A \vee B)", R"(A \lor B)"});
  expect_spellings("H^3 !A", {"H^3 ! A", "H^3~A", "H ^ 3 ¬A", R"(H^{3}\neg A)", R"(H^3 \lnot A)"});
  expect_spellings("H^1 true | false", {"H^1 True | False", R"(H^1 \top \vee \bot)", "H¹⊤∨⊥"});
  expect_spellings("[A]^[0,7]",
                   {"[A] ^ [0, 7]", "(A)^[0,7]", "[A]^{[0,7]}", "[A][⁰,⁷]", "[A]^[00,07]"});
}

TEST(Formula, ThePapersFormulaPastesFromLatexOrPdf) {
  expect_spellings(
      "[H^1 P]^[0,20] * ([H^1 D_1]^[0,20] | [H^1 D_2]^[0,20]) * [H^1 Base]^[0,20]",
      {R"($[H^1 P]^{[0,20]} . ([H^1 D_1]^{[0,20]} \; \vee \; [H^1 D_2]^{[0,20]}) . [H^1 Base]^{[0,20]}$)",
       R"(\[ \left[H^{1}\,P\right]^{[0,\,20]} \cdot \big([\mathrm{H}^1 D_{1}]^{[0,20]} \lor \\
          {[H^1\text{D}_\text{2}]}^{[0,20]}\big) \cdot [H^1\ \mathit{Base}]^{\left[0,20\right]} \])",
       "[H1 P][0,20] · ([H1 D_1][0,20] ∨ [H 1 D 2 ] [0,20]) · [H 1 Base ] [0,20]",
       "\uFEFF[𝐻¹𝑃]^[0,20]\u00A0·\u2009([𝐻¹ 𝐷₁]^[0,20] ∨ [H¹ D₂]ˆ[0,20])\u200B · [H¹𝐵𝑎𝑠𝑒]^[0,20]"});
  expect_spellings("office | pick_up | π_1",
                   {R"(oﬃce | \text{pick\_up} | \pi_1)", "office | pick_up | 𝜋₁"});
}

TEST(Formula, TildeIsNeverGuessedInLatex) {
  expect_spellings("H^1 A | B", {R"($H^1~A~\vee~B$)", "$H^{1}~A | B$"});
  expect_spellings("!A | B", {R"(~A \vee B)"});
  for (const char* text : {R"(H^1~A \vee B)", "$~A$", R"($A \vee ~B$)"}) {
    EXPECT_THAT(syntax_error(text), HasSubstr("a space or a negation")) << text;
  }
}

TEST(Formula, NamesMayLookLikeHoldsOrHoldOddCharacters) {
  EXPECT_THAT(parse_formula("H & H^1 H * H1 | H^2 H1 | [Home]^[0,1] | H2O | H").propositions,
              ElementsAre("H", "H1", "Home", "H2O"));
  EXPECT_THAT(
      parse_formula(R"(Küche | 倉庫 | "room 1.a" | “a$b” | "true" | "q\"\\" | "1")").propositions,
      ElementsAre("Küche", "倉庫", "room 1.a", "a$b", "true", "q\"\\", "1"));
  expect_spellings(R"(A | "true" | "q\"\\" | "ﬁ" | "1")", {R"("A"|"true"|"q\"\\"|"ﬁ"|"1")"});
}

TEST(Formula, AnErrorPointsAtItsColumnInCharacters) {
  EXPECT_EQ(syntax_error("é ∧ ∧ B"),
            "formula, column 5: expected a proposition, 'H^', '!' or an opening bracket, but found "
            "'&'\n  é ∧ ∧ B\n      ^");
  const std::initializer_list<std::pair<const char*, const char*>> cases = {
      {" ", "column 1: the formula is empty"},
      {"A B", "column 3: expected '*'"},
      {"H^1 A 5", "column 7: expected '*'"},
      {"[A]^[0,3] ]", "column 11: expected '*'"},
      {"A # note", "column 3: unexpected '#'"},
      {"A $", "column 3: maths mode"},
      {"A }", "column 3: this '}'"},
      {"A .", "column 4: expected a proposition"},
      {"(A | B]", "column 7: expected '*', '&', '|' or ')'"},
      {"[A]^[3,2]", "column 5: the window [3,2] ends before"},
      {"[A]^[0,2.5]", "column 9: expected ']'"},
      {"[A]^[0,\\infty]", "column 8: a window needs a finite end"},
      {"H^-1 A", "column 3: unexpected '-'"},
      {"H^ A", "column 4: expected the hold's duration"},
      {"A^[0,3]", "column 2: '^' follows only"},
      {"!H^1 A", "column 2: '!' applies only"},
      {"![A]^[0,0]", "column 2: '!' applies only"},
      {"H^1 (A * B)", "column 5: a hold applies only"},
      {"[H1P][0,3]", "column 2: the carets are missing"},
      {"A \\until B", "column 3: '\\until' is not"},
      {"A | \"B", "column 5: this quote is never closed"},
      {"caf\xE9 \x01", "column 6: unexpected control character U+0001"},
      {"A &\n  & B", "line 2, column 3:"},
  };
  for (const auto& [text, message] : cases) EXPECT_THAT(syntax_error(text), HasSubstr(message));
}

TEST(Formula, ImplicationFollowsAOneSymbolConditionAndBindsLoosest) {
  expect_spellings("!A | [B]^[0,4]",
                   {"A => [B]^[0,4]", "A->[B]^[0,4]", "A --> [B]^[0,4]", "A ⇒ [B]^[0,4]",
                    "A → [B]^[0,4]", "A ⟹ [B]^[0,4]", R"(A \to [B]^[0,4])",
                    R"($A \Rightarrow [B]^{[0,4]}$)", R"(A \implies [H^0 B]^[0,4])"});
  expect_spellings("!(A | B & C) | !D | E * F", {"A | B & C => D => E * F"});
  expect_spellings("H^2 (!A | B)", {"H^2 (A => B)"});
  EXPECT_EQ(parse_formula("A => H^3 B").time_bound, 3);
  expect_spellings("[!Alarm | true * !Alarm | [Exit]^[0,4]]^[0,6]",
                   {"[H^1 Alarm => [H^0 Exit]^[0,4]]^[0,6]"});
  expect_spellings("!A | true * !A | H^1 true * !A | B", {"H^2 A => B"});
  EXPECT_EQ(parse_formula("H^2 A => B").time_bound, 2);
  for (const char* text : {"[A]^[0,2] => B", "A * A => B", "H^31 A => B"}) {
    EXPECT_THAT(syntax_error(text),
                HasSubstr("column 1: the condition before '=>' must be of one"));
  }
  EXPECT_THAT(syntax_error(repeated("(", 150) + "A" + repeated(" => A)", 150)),
              HasSubstr("limit of 200 levels"));
}

TEST(Formula, OperatorsOfLtlGetTheirTranslationAndStayUsableAsNames) {
  for (const char* text : {"G !Haz", "G(A)", "G[0,5] A", "G_{[0,5]} A", "[] A", "□A", R"(\Box A)"})
    EXPECT_THAT(syntax_error(text), HasSubstr("no G (always). Write H^10 A")) << text;
  for (const char* text : {"F D", "A & F (B)", "F<=9 D", "F^[0,5] A", "<> A", "◊ A", "[F A]^[0,5]"})
    EXPECT_THAT(syntax_error(text), HasSubstr("no F (eventually). Write [A]^[0,10]")) << text;
  for (const char* text : {"!Haz U D", "(A U[0,5] B)", R"(A \mathcal{U} B)", "A U<=5 B", "!F U G"})
    EXPECT_THAT(syntax_error(text), HasSubstr("no U (until)")) << text;
  EXPECT_THAT(syntax_error("A <-> B"), HasSubstr("(A => B) & (B => A)"));
  EXPECT_THAT(syntax_error("G^[0,5]"), HasSubstr("'^' follows only"));
  EXPECT_THAT(parse_formula("[G]^[0,8] * F | U & H^1 X").propositions,
              ElementsAre("G", "F", "U", "X"));
}

TEST(Formula, WhatIsAvoidedIsOneSymbolAndSharesThePropositions) {
  const Formula task = with_avoidance(parse_formula("[A & B]^[0,3]"), "Lava | B");
  EXPECT_THAT(task.propositions, ElementsAre("A", "B", "Lava"));
  EXPECT_EQ(canonical_text(task, task.avoid, task.avoid.size() - 1), "Lava | B");
  EXPECT_TRUE(with_avoidance(parse_formula("A"), " ").avoid.empty());
  EXPECT_THAT(refusal_of([] { with_avoidance(parse_formula("A"), "H^2 B"); }),
              HasSubstr("a condition on one symbol"));
}

TEST(Formula, LimitsAreExactAndNamed) {
  const auto nested = [](std::size_t depth) {
    return repeated("(", depth) + "A" + repeated(")", depth);
  };
  EXPECT_EQ(canonical_text(parse_formula(nested(limits::kFormulaNesting))), "A");
  EXPECT_THAT(syntax_error(nested(limits::kFormulaNesting + 1)), HasSubstr("limit of 200 levels"));
  EXPECT_THAT(syntax_error(repeated("!", 60'000) + "A"), HasSubstr("limit of 200 levels"));
  EXPECT_LT(syntax_error(repeated("[", 60'000)).size(), 400);

  EXPECT_EQ(parse_formula(repeated("A", limits::kFormulaBytes)).propositions.size(), 1);
  EXPECT_THAT(syntax_error(repeated("A", limits::kFormulaBytes + 1)),
              HasSubstr("limit of 65536 bytes"));

  const std::string longest = "H^" + std::to_string(limits::kTimeBound) + " A";
  EXPECT_EQ(parse_formula(longest).time_bound, limits::kTimeBound);
  EXPECT_THAT(syntax_error(longest + " * A"), HasSubstr("time bound is past the limit"));
  EXPECT_THAT(syntax_error("[A]^[0,18446744073709551616]"),
              HasSubstr("time bound is past the limit"));
}

TEST(Formula, BindingPrefersAnExactNameAndNeverGuesses) {
  const std::vector<std::string> known = {"D1", "D_2", "D2", "Cafe\u0301", "Base", "a_bc", "ab_c"};
  const auto bound = [&](const char* text) {
    return bind_propositions(parse_formula(text), known);
  };
  EXPECT_THAT(bound("D_1 | D2 | D_2 | Café"), ElementsAre(0, 2, 1, 3));
  EXPECT_THAT(bound(R"(\text{Caf\'{e}} | Caf\'e)"), ElementsAre(3));
  EXPECT_THAT(refusal_of([&] { bound("base"); }), HasSubstr("did you mean 'Base'?"));
  EXPECT_THAT(refusal_of([&] { bound("abc"); }), HasSubstr("could be 'a_bc' or 'ab_c'"));
}

}  // namespace
}  // namespace twirl
