#include "engine/logic/symbolic_automaton.h"

#include <algorithm>
#include <unordered_map>

#include "engine/logic/condition.h"
#include "engine/logic/decisions.h"
#include "engine/logic/state_graph.h"

namespace twirl {
namespace logic {
namespace {

// Formula progression on all symbols at once.
class SymbolicProgression {
 public:
  SymbolicProgression(Terms& terms, Decisions& decisions) : terms_(terms), decisions_(decisions) {}

  DecisionId after(TermId id) {
    if (id >= known_.size()) known_.resize(id + 1, kNone);
    if (known_[id] == kNone) {
      const DecisionId decision = progress(id);
      known_[id] = decision;
    }
    return known_[id];
  }

 private:
  DecisionId progress(TermId id) {
    const Term term = terms_[id];
    switch (term.kind) {
      case TermKind::constant:
        return id == kFailed ? kFalse : kTrue;
      case TermKind::literal:
        return term.second == 1 ? decisions_.test(term.first, kFalse, kTrue)
                                : decisions_.test(term.first, kTrue, kFalse);
      case TermKind::all:
      case TermKind::any:
        return join_halves(term.kind, terms_.operands(id));
      default:
        return decisions_.map(after(term.first),
                              [&](TermId next) { return terms_.advance(id, next); });
    }
  }

  // Joining one part at a time would rebuild the growing diagram for each.
  DecisionId join_halves(TermKind kind, std::span<const TermId> parts) {
    if (parts.size() == 1) return after(parts[0]);
    const DecisionId left = join_halves(kind, parts.first(parts.size() / 2));
    return decisions_.join(kind, left, join_halves(kind, parts.subspan(parts.size() / 2)));
  }

  Terms& terms_;
  Decisions& decisions_;
  std::vector<DecisionId> known_;  // by term
};

class EdgeWriter {
 public:
  EdgeWriter(const Formula& formula, Decisions& decisions, Budget& budget,
             SymbolicAutomaton& automaton)
      : decisions_(decisions), budget_(budget), automaton_(automaton) {
    for (const std::string& name : formula.propositions) names_.push_back(spell_name(name));
  }

  // `next` takes a symbol to a state.
  void add_edges(AutomatonState from, DecisionId next) {
    std::vector<AutomatonState> targets = decisions_.leaves(next);
    std::ranges::sort(targets);
    for (const AutomatonState to : targets) {
      const DecisionId condition =
          decisions_.map(next, [&](AutomatonState state) { return state == to ? kTrue : kFalse; });
      const auto [entry, is_new] = index_of_.try_emplace(condition, automaton_.conditions.size());
      if (is_new) automaton_.conditions.push_back(spell_condition(decisions_, condition, names_));
      budget_.spend(automaton_.conditions[entry->second].size());
      automaton_.edges.push_back({from, to, entry->second});
    }
  }

 private:
  Decisions& decisions_;
  Budget& budget_;
  SymbolicAutomaton& automaton_;
  std::vector<std::string> names_;
  std::unordered_map<DecisionId, std::uint32_t> index_of_;
};

}  // namespace
}  // namespace logic

SymbolicAutomaton build_symbolic_automaton(const Formula& formula, Deadlines deadlines) {
  // The diagrams' recursion is as deep as there are propositions.
  if (formula.propositions.size() > limits::kListedPropositions) {
    logic::refuse_automaton(limits::kListedPropositions, "propositions");
  }
  logic::Budget budget;
  logic::Terms terms(budget);
  logic::Decisions decisions(terms, budget);
  logic::SymbolicProgression progression(terms, decisions);
  logic::StateGraph graph(terms.from_formula(formula, deadlines));
  const logic::DecisionId permitted = progression.after(terms.permitted_symbol(formula));
  std::vector<logic::DecisionId> next_term;  // by state
  for (std::uint32_t state = 0; state < graph.states(); ++state) {
    const logic::TermId term = graph.term(state);
    next_term.push_back(term == logic::kFinished ? logic::kTrue
                                                 : decisions.join(logic::TermKind::all, permitted,
                                                                  progression.after(term)));
    graph.add_successors(decisions.leaves(next_term.back()));
  }

  const auto next_block = [&](std::uint32_t state, std::span<const std::uint32_t> block_of) {
    return decisions.map(next_term[state],
                         [&](logic::TermId next) { return block_of[graph.state(next)]; });
  };
  const auto signature = [&](auto state, auto block_of, auto row) {
    row[0] = next_block(state, block_of);
  };
  const logic::Quotient quotient = logic::minimise(graph, 1, signature, budget);

  SymbolicAutomaton automaton{.states = static_cast<std::uint32_t>(quotient.representatives.size()),
                              .accepting = quotient.accepting,
                              .rejecting = quotient.rejecting};
  logic::EdgeWriter writer(formula, decisions, budget, automaton);
  for (AutomatonState from = 0; from < automaton.states; ++from) {
    writer.add_edges(from, next_block(quotient.representatives[from], quotient.class_of));
  }
  return automaton;
}

}  // namespace twirl
