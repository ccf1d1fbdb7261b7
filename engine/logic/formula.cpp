#include "engine/logic/formula.h"

#include <fmt/core.h>

#include <algorithm>
#include <unordered_map>

#include "engine/base/error.h"
#include "engine/base/suggest.h"
#include "engine/logic/tokens.h"
#include "engine/logic/unicode.h"

namespace twirl {
namespace {

int binding_strength(Operator op) {
  if (op == Operator::disjunction) return 0;
  if (op == Operator::conjunction) return 1;
  return op == Operator::concatenation ? 2 : 3;
}

// All three chains are associative, so only a looser operand needs parentheses.
std::string spell_node(const Formula& formula, std::span<const FormulaNode> nodes,
                       std::uint32_t index, int context) {
  const FormulaNode& node = nodes[index];
  const int strength = binding_strength(node.op);
  switch (node.op) {
    case Operator::truth:
      return "true";
    case Operator::falsity:
      return "false";
    case Operator::proposition:
      return spell_name(formula.propositions[node.proposition]);
    case Operator::negation:
      return "!" + spell_node(formula, nodes, node.operands[0], strength);
    case Operator::hold:
      return fmt::format("H^{} {}", node.time_bound,
                         spell_node(formula, nodes, node.operands[0], strength));
    case Operator::window:
      return fmt::format("[{}]^[{},{}]", spell_node(formula, nodes, node.operands[0], 0),
                         node.opens, node.time_bound);
    default:
      break;
  }
  std::string text;
  for (const std::uint32_t operand : node.operands) {
    if (!text.empty()) text += fmt::format(" {} ", "|&*"[strength]);
    text += spell_node(formula, nodes, operand, strength);
  }
  return strength < context ? "(" + text + ")" : text;
}

bool stays_in_a_name(char32_t c) {
  return logic::is_name_character(c) && logic::from_subscript(c) == 0;
}

}  // namespace

std::string canonical_text(const Formula& formula) {
  return canonical_text(formula, formula.nodes, formula.nodes.size() - 1);
}

std::string canonical_text(const Formula& formula, std::span<const FormulaNode> nodes,
                           std::uint32_t index) {
  return spell_node(formula, nodes, index, 0);
}

std::string spell_name(std::string_view name) {
  if (!name.empty() && logic::kind_of_word(name) == logic::TokenKind::name &&
      std::ranges::all_of(logic::decode_utf8(name), stays_in_a_name)) {
    return std::string(name);
  }
  std::string quoted = "\"";
  for (const char c : name) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += c;
  }
  return quoted + '"';
}

std::string loose_name(std::string_view name) {
  std::u32string loose;
  for (const char32_t typed : logic::decode_utf8(name)) {
    const char32_t lowered = logic::from_subscript(typed);
    for (const char32_t c : logic::plain_form(lowered != 0 ? lowered : typed)) {
      if (c != U'_') loose += logic::decomposed(c);
    }
  }
  return logic::encode_utf8(loose);
}

std::vector<std::uint32_t> bind_propositions(const Formula& formula,
                                             std::span<const std::string> known) {
  std::unordered_map<std::string, std::vector<std::uint32_t>> alike;
  for (std::uint32_t i = 0; i < known.size(); ++i) alike[loose_name(known[i])].push_back(i);

  std::vector<std::uint32_t> bound;
  for (const std::string& name : formula.propositions) {
    const std::vector<std::uint32_t>& matches = alike[loose_name(name)];
    const auto exact = std::ranges::find_if(matches, [&](auto i) { return known[i] == name; });
    if (matches.empty()) {
      throw InputError(fmt::format("the formula uses the proposition '{}', which the world lacks{}",
                                   name,
                                   known.empty() ? "; it has none" : did_you_mean(name, known)));
    }
    if (exact == matches.end() && matches.size() > 1) {
      throw InputError(fmt::format("the formula's proposition '{}' could be '{}' or '{}'", name,
                                   known[matches[0]], known[matches[1]]));
    }
    bound.push_back(exact == matches.end() ? matches[0] : *exact);
  }
  return bound;
}

}  // namespace twirl
