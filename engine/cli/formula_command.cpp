#include <fmt/core.h>

#include <cstdio>
#include <memory>

#include "engine/base/error.h"
#include "engine/cli/formula_arguments.h"
#include "engine/logic/symbolic_automaton.h"

namespace twirl::cli {
namespace {

// A Graphviz label also reads HTML entities.
std::string dot_label(std::string_view text) {
  std::string label = "\"";
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] == '"' || text[i] == '\\') label += '\\';
    label += text[i];
    if (text[i] == '&' && text.substr(i, 2) != "& ") label += "amp;";
  }
  return label + '"';
}

std::string avoided_text(const Formula& formula) {
  return canonical_text(formula, formula.avoid, formula.avoid.size() - 1);
}

void print_dot(const Formula& formula, Deadlines deadlines, const SymbolicAutomaton& automaton) {
  std::string title =
      fmt::format("{}, time bound {}, {}", canonical_text(formula), formula.time_bound,
                  deadlines == Deadlines::strict ? "strict deadlines"
                                                 : "relaxed deadlines (windows never close)");
  if (!formula.avoid.empty()) title += ", avoiding " + avoided_text(formula);
  if (formula.slack != 0) title += fmt::format(", slack {}", formula.slack);
  fmt::print(
      "digraph automaton {{\n  label={};\n  rankdir=LR;\n  node [shape=circle];\n"
      "  start [shape=point];\n  start -> 0;\n",
      dot_label(title));
  if (automaton.accepting != kNone) fmt::print("  {} [shape=doublecircle];\n", automaton.accepting);
  if (automaton.rejecting != kNone) fmt::print("  {} [style=dashed];\n", automaton.rejecting);
  for (const SymbolicAutomaton::Edge& edge : automaton.edges) {
    fmt::print("  {} -> {} [label={}];\n", edge.from, edge.to,
               dot_label(automaton.conditions[edge.condition]));
  }
  fmt::print("}}\n");
}

void print_formula_facts(const Formula& formula, Deadlines deadlines) {
  std::string names;
  for (const std::string& name : formula.propositions)
    names += (names.empty() ? "" : ", ") + spell_name(name);
  fmt::print("formula: {}\npropositions: {}\ntime bound: {}\ndeadlines: {}\n",
             canonical_text(formula), names.empty() ? "(none)" : names, formula.time_bound,
             deadlines == Deadlines::strict
                 ? "strict. Each task must finish inside its window."
                 : "relaxed. Windows never close: a task that misses its deadline still counts,\n"
                   "  and only the episode's length limits it. --deadlines strict enforces them.");
  if (!formula.avoid.empty()) fmt::print("avoid: {}\n", avoided_text(formula));
  if (formula.slack != 0) fmt::print("slack: {}\n", formula.slack);
  std::fflush(stdout);
}

void print_edge_list(const SymbolicAutomaton& automaton) {
  const auto state_or = [](AutomatonState state, const char* otherwise) {
    return state == kNone ? otherwise : std::to_string(state);
  };
  fmt::print("states: {}\ninitial: 0\naccepting: {}\nrejecting: {}\n\n", automaton.states,
             state_or(automaton.accepting, "none; no word satisfies this formula"),
             state_or(automaton.rejecting, "none"));
  const std::size_t width = std::to_string(automaton.states - 1).size();
  for (const SymbolicAutomaton::Edge& edge : automaton.edges) {
    fmt::print("{0:>{3}} -> {1:<{3}}  {2}\n", edge.from, edge.to,
               automaton.conditions[edge.condition], width);
  }
}

SymbolicAutomaton automaton_to_show(const Formula& formula, Deadlines deadlines) {
  try {
    return build_symbolic_automaton(formula, deadlines);
  } catch (const InputError& error) {
    throw InputError(
        fmt::format("{}.\nThis command covers every set of propositions. A study needs only "
                    "the sets in its world, and `twirl monitor` needs no automaton.",
                    error.what()));
  }
}

int show_formula(const FormulaArguments& arguments, bool dot) {
  const Deadlines deadlines = arguments.deadlines();
  const Formula formula = arguments.task();
  if (dot) {
    print_dot(formula, deadlines, automaton_to_show(formula, deadlines));
  } else {
    print_formula_facts(formula, deadlines);
    print_edge_list(automaton_to_show(formula, deadlines));
  }
  return kDone;
}

Command formula_command() {
  const auto arguments = std::make_shared<FormulaArguments>();
  const auto dot = std::make_shared<bool>(false);
  std::vector<Option> options = arguments->options();
  options.push_back({"--dot", "Print the automaton for Graphviz", dot.get()});
  return {.position = 70,
          .name = "formula",
          .summary = "Show a TWTL formula's time bound and automaton",
          .example = "twirl formula '[H^1 A]^[0,5] * [H^2 B]^[0,8]' --deadlines strict",
          .options = options,
          .action = [arguments, dot] { return show_formula(*arguments, *dot); }};
}

const Registration kFormulaRegistration(formula_command);

}  // namespace
}  // namespace twirl::cli
