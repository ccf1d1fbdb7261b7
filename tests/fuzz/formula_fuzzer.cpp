// A formula is either refused with InputError, or survives being respelled and gets an automaton
// that agrees with the monitor. What follows a semicolon is avoided.
#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <string>
#include <vector>

#include "engine/base/error.h"
#include "engine/base/limits.h"
#include "engine/logic/automaton.h"
#include "engine/logic/doubts.h"
#include "engine/logic/monitor.h"
#include "engine/logic/symbolic_automaton.h"

namespace twirl {
namespace {

void require(bool claim) {
  if (!claim) std::abort();
}

void check_respelling(const Formula& formula) {
  const std::string canonical = canonical_text(formula);
  if (canonical.size() > limits::kFormulaBytes) return;
  const Formula again = parse_formula(canonical);
  require(canonical_text(again) == canonical && again.time_bound == formula.time_bound &&
          again.propositions == formula.propositions);
}

// Holds and delays can each double the states; deadlines only multiply them.
bool is_small(const Formula& formula) {
  if (formula.nodes.size() > 16 || formula.propositions.size() > 4) return false;
  std::uint64_t remembered = 0;
  std::uint64_t deadlines = 0;
  for (const FormulaNode& node : formula.nodes) {
    remembered += node.op == Operator::hold ? node.time_bound : node.opens;
    if (node.op == Operator::window) deadlines += node.time_bound;
  }
  return remembered <= 7 && deadlines <= 24;
}

void check_automata(const Formula& formula, Deadlines deadlines) {
  std::vector<Symbol> letters(1U << formula.propositions.size());
  for (std::uint32_t letter = 0; letter < letters.size(); ++letter) {
    for (std::uint32_t p = 0; p < formula.propositions.size(); ++p) {
      if ((letter >> p & 1U) != 0) letters[letter].push_back(p);
    }
  }
  const Automaton automaton = build_automaton(formula, deadlines, letters);
  require(build_symbolic_automaton(formula, deadlines).states == automaton.states);

  // The formula's own bytes serve as a word.
  std::vector<Symbol> word;
  AutomatonState state = automaton.initial;
  for (const char byte : formula.text) {
    const std::uint32_t letter = static_cast<unsigned char>(byte) % letters.size();
    word.push_back(letters[letter]);
    state = automaton.next(state, letter);
    if (state == automaton.accepting) break;
  }
  const auto index = accepting_index(formula, deadlines, word);
  require(state == automaton.accepting ? index == word.size() - 1 : !index);

  if (deadlines == Deadlines::relaxed) return;
  const auto least = relaxation(formula, word);
  require(!index || (least && *least <= formula.slack));
  if (!least || *least == kUnboundedRelaxation) return;
  Formula shifted = formula;
  shifted.slack = *least;
  require(accepting_index(shifted, deadlines, word).has_value());
  --shifted.slack;
  require(!accepting_index(shifted, deadlines, word));
}

}  // namespace
}  // namespace twirl

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view input(reinterpret_cast<const char*>(data), size);
  const std::size_t end = std::min(input.find(';'), size);
  twirl::Formula formula;
  try {
    formula = twirl::parse_formula(input.substr(0, end));
  } catch (const twirl::InputError&) {
    return 0;
  }
  twirl::check_respelling(formula);
  try {
    if (end < size) formula = twirl::with_avoidance(formula, input.substr(end + 1));
  } catch (const twirl::InputError&) {
    return 0;
  }
  formula.slack = static_cast<std::int64_t>(size % 5) - 2;
  twirl::doubts_about(formula, {{{}, {0}}, {{}}});
  if (twirl::is_small(formula)) {
    twirl::check_automata(formula, twirl::Deadlines::strict);
    twirl::check_automata(formula, twirl::Deadlines::relaxed);
  }
  return 0;
}
