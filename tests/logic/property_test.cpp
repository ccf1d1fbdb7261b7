#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <map>
#include <set>

#include "engine/logic/monitor.h"
#include "engine/logic/symbolic_automaton.h"
#include "tests/logic/definition.h"
#include "tests/logic/support.h"

namespace twirl {
namespace {

struct RandomCase {
  definition::Generator generator;
  definition::Tree tree;
  Formula formula;
  Deadlines deadlines;

  RandomCase(unsigned seed, int depth, bool strict)
      : generator(seed),
        tree(generator.formula(depth)),
        formula(parse_formula(tree.text())),
        deadlines(strict ? Deadlines::strict : Deadlines::relaxed) {}

  std::vector<Symbol> symbols(const definition::Word& word) const {
    std::vector<Symbol> result(word.size());
    for (std::size_t i = 0; i < word.size(); ++i) {
      for (std::uint32_t p = 0; p < formula.propositions.size(); ++p) {
        if ((word[i] >> (formula.propositions[p][0] - 'A') & 1U) != 0) result[i].push_back(p);
      }
    }
    return result;
  }
};

// Each draw tries `rounds` formulas, strict and relaxed, the shallowest first.
void for_random_formulas(int rounds, void (*claim)(RandomCase&)) {
  EXPECT_TRUE(rc::check([&] {
    const unsigned seed = *rc::gen::noShrink(rc::gen::resize(100, rc::gen::arbitrary<unsigned>()));
    for (int round = 0; round < 2 * rounds; ++round) {
      RandomCase drawn(seed + round / 2, 2 + round / 2 % 3, round % 2 == 0);
      SCOPED_TRACE(drawn.formula.text + (round % 2 == 0 ? ", strict" : ", relaxed"));
      claim(drawn);
      RC_ASSERT_FALSE(::testing::Test::HasFailure());
    }
  }));
}

TEST(LogicProperty, AutomatonAndMonitorFollowTheDefinition) {
  for_random_formulas(9, [](RandomCase& drawn) {
    const Automaton automaton =
        build_automaton(drawn.formula, drawn.deadlines, every_symbol(drawn.formula));
    for (int i = 0; i < 60; ++i) {
      const definition::Word word = drawn.generator.word(i % 30);
      const std::vector<Symbol> symbols = drawn.symbols(word);
      const auto verdict = run_automaton(automaton, symbols);
      ASSERT_EQ(accepting_index(drawn.formula, drawn.deadlines, symbols), verdict);
      const bool strict = drawn.deadlines == Deadlines::strict;
      ASSERT_TRUE(!strict || verdict.value_or(0) <= drawn.formula.time_bound);
      if (i % 7 == 0) {
        ASSERT_EQ(definition::Evaluator(word, strict).accepting_index(drawn.tree), verdict);
      }
    }
  });
}

TEST(LogicProperty, AvoidanceAndSlackFollowTheDefinition) {
  for_random_formulas(3, [](RandomCase& drawn) {
    const definition::Tree avoid{'&', 0, 0, {drawn.generator.condition(), {'p', 2}}};
    const int slack = static_cast<int>(drawn.formula.text.size() % 7) - 3;
    drawn.formula = with_avoidance(drawn.formula, avoid.text());
    drawn.formula.slack = slack;
    const Automaton automaton =
        build_automaton(drawn.formula, drawn.deadlines, every_symbol(drawn.formula));
    ASSERT_EQ(build_symbolic_automaton(drawn.formula, drawn.deadlines).states, automaton.states);
    for (int length = 1; length < 14; ++length) {
      const definition::Word word = drawn.generator.word(length);
      const auto verdict = definition::Evaluator(word, drawn.deadlines == Deadlines::strict, slack)
                               .accepting_index(drawn.tree, &avoid);
      ASSERT_EQ(run_automaton(automaton, drawn.symbols(word)), verdict);
      ASSERT_EQ(accepting_index(drawn.formula, drawn.deadlines, drawn.symbols(word)), verdict);
    }
  });
}

TEST(LogicProperty, RelaxationIsTheLeastSlackThatTheDefinitionAccepts) {
  for_random_formulas(3, [](RandomCase& drawn) {
    constexpr int kClosesEveryWindow = -17;  // the generator's windows end by 16
    // Relaxation has no use for the deadlines, so they choose whether something is avoided.
    const definition::Tree avoid{'&', 0, 0, {{'p', 1}, {'p', 2}}};
    const bool avoids = drawn.deadlines == Deadlines::relaxed;
    if (avoids) drawn.formula = with_avoidance(drawn.formula, avoid.text());
    for (const int length : {3, 7, 12}) {
      const definition::Word word = drawn.generator.word(length);
      std::optional<std::int64_t> least;
      for (int slack = kClosesEveryWindow; slack <= length && !least; ++slack) {
        if (definition::Evaluator(word, true, slack)
                .accepting_index(drawn.tree, avoids ? &avoid : nullptr)) {
          least = slack == kClosesEveryWindow ? kUnboundedRelaxation : slack;
        }
      }
      ASSERT_EQ(relaxation(drawn.formula, drawn.symbols(word)), least);
    }
  });
}

// Moore's algorithm.
std::size_t distinguishable_states(const Automaton& automaton) {
  std::vector<std::size_t> block(automaton.states);
  if (automaton.accepting != kNone) block[automaton.accepting] = 1;
  for (std::size_t count = 0;;) {
    std::map<std::vector<std::size_t>, std::size_t> rows;
    std::vector<std::size_t> refined;
    for (AutomatonState state = 0; state < automaton.states; ++state) {
      std::vector<std::size_t> row = {block[state]};
      for (std::uint32_t l = 0; l < automaton.letters.size(); ++l)
        row.push_back(block[automaton.next(state, l)]);
      refined.push_back(rows.try_emplace(row, rows.size()).first->second);
    }
    if (rows.size() == count) return count;
    count = rows.size();
    block = refined;
  }
}

TEST(LogicProperty, AutomatonIsTotalReachableAndMinimalOverAnyLetters) {
  for_random_formulas(3, [](RandomCase& drawn) {
    const std::vector<Symbol> letters =
        drawn.symbols(drawn.generator.word(drawn.formula.text.size() % 12));
    const Automaton automaton = build_automaton(drawn.formula, drawn.deadlines, letters);
    ASSERT_EQ(automaton.letters, letters);
    ASSERT_EQ(automaton.table.size(), automaton.states * letters.size());
    AutomatonState reached = automaton.initial;
    for (AutomatonState state = 0; state < automaton.states; ++state) {
      ASSERT_LE(state, reached);
      bool absorbing = true;
      for (std::uint32_t letter = 0; letter < letters.size(); ++letter) {
        reached = std::max(reached, automaton.next(state, letter));
        absorbing = absorbing && automaton.next(state, letter) == state;
      }
      ASSERT_EQ(absorbing, state == automaton.accepting || state == automaton.rejecting);
    }
    ASSERT_EQ(reached + 1, automaton.states);
    ASSERT_EQ(distinguishable_states(automaton), automaton.states);
  });
}

bool meets_condition(const Formula& condition, const Formula& formula, const Symbol& symbol) {
  const std::vector<std::uint32_t> index = bind_propositions(condition, formula.propositions);
  std::vector<Symbol> word(1);
  for (std::uint32_t p = 0; p < index.size(); ++p) {
    if (std::ranges::binary_search(symbol, index[p])) word[0].push_back(p);
  }
  return accepting_index(condition, Deadlines::strict, word).has_value();
}

TEST(LogicProperty, PrintedConditionsGiveTheSameAutomatonAsListedLetters) {
  for_random_formulas(3, [](RandomCase& drawn) {
    const Automaton listed =
        build_automaton(drawn.formula, drawn.deadlines, every_symbol(drawn.formula));
    const SymbolicAutomaton shown = build_symbolic_automaton(drawn.formula, drawn.deadlines);
    ASSERT_EQ(shown.states, listed.states);
    std::vector<std::vector<std::uint32_t>> letters_of;
    for (const std::string& text : shown.conditions) {
      const Formula condition = parse_formula(text);
      letters_of.emplace_back();
      for (std::uint32_t l = 0; l < listed.letters.size(); ++l) {
        if (meets_condition(condition, drawn.formula, listed.letters[l]))
          letters_of.back().push_back(l);
      }
    }
    std::map<AutomatonState, AutomatonState> twin = {{0, listed.initial}};
    std::set<std::pair<AutomatonState, std::uint32_t>> covered;
    for (const SymbolicAutomaton::Edge& edge : shown.edges) {
      for (const std::uint32_t letter : letters_of[edge.condition]) {
        const AutomatonState next = listed.next(twin.at(edge.from), letter);
        ASSERT_EQ(twin.try_emplace(edge.to, next).first->second, next);
        ASSERT_TRUE(covered.emplace(edge.from, letter).second);
      }
    }
    ASSERT_EQ(covered.size(), listed.table.size());
    twin[kNone] = kNone;
    ASSERT_EQ(twin.at(shown.accepting), listed.accepting);
    ASSERT_EQ(twin.at(shown.rejecting), listed.rejecting);
  });
}

TEST(LogicProperty, CanonicalTextKeepsTheMeaningAndIsItsOwnCanonicalText) {
  for_random_formulas(3, [](RandomCase& drawn) {
    const Formula again = parse_formula(canonical_text(drawn.formula));
    ASSERT_EQ(canonical_text(again), again.text);
    ASSERT_EQ(again.time_bound, drawn.formula.time_bound);
    const std::vector<Symbol> letters = every_symbol(again);
    ASSERT_EQ(build_automaton(again, drawn.deadlines, letters).table,
              build_automaton(drawn.formula, drawn.deadlines, letters).table);
  });
}

}  // namespace
}  // namespace twirl
