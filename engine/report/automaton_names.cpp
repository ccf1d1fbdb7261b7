#include "engine/report/automaton_names.h"

#include <fmt/core.h>

namespace twirl {

std::string letter_name(const Product& product, std::uint32_t letter) {
  std::string name;
  for (const std::uint32_t proposition : product.automaton.letters[letter]) {
    name += (name.empty() ? "" : "+") + product.propositions[proposition];
  }
  return name;
}

AutomatonNames::AutomatonNames(const Product& product)
    : product_(product), arrival_(product.automaton.states, {kNone, 0}) {
  const Automaton& automaton = product.automaton;
  std::vector<AutomatonState> queue{automaton.initial};
  for (std::size_t next = 0; next < queue.size(); ++next) {
    for (std::uint32_t letter = 0; letter < automaton.letters.size(); ++letter) {
      const AutomatonState target = automaton.next(queue[next], letter);
      if (target == automaton.initial || arrival_[target].first != kNone) continue;
      arrival_[target] = {queue[next], letter};
      queue.push_back(target);
    }
  }
}

std::string AutomatonNames::operator()(AutomatonState state) const {
  constexpr int kMostGroups = 4;
  const Automaton& automaton = product_.automaton;
  if (state == automaton.accepting) return "task done";
  if (state == automaton.rejecting) return "task failed";
  if (state == automaton.initial) return "nothing done yet";
  std::string word;
  for (int group = 0; group < kMostGroups && arrival_[state].first != kNone; ++group) {
    const std::uint32_t letter = arrival_[state].second;
    std::uint32_t repeats = 0;
    for (; arrival_[state].first != kNone && arrival_[state].second == letter; ++repeats) {
      state = arrival_[state].first;
    }
    const std::string name = letter_name(product_, letter);
    word =
        fmt::format("{}{}{}{}", name.empty() ? "elsewhere" : name,
                    repeats > 1 ? fmt::format(" ×{}", repeats) : "", group > 0 ? ", " : "", word);
  }
  return (state == automaton.initial ? "as after " : "as after … ") + word;
}

}  // namespace twirl
