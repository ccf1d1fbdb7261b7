#include "engine/env/action_numbers.h"

#include <algorithm>
#include <map>

#include "engine/base/text.h"

namespace twirl {
namespace {

constexpr std::size_t kMostNamedActions = 64;
constexpr std::uint64_t kMostNumberedActions = 1U << 16U;

std::vector<std::string> numerals(std::size_t count) {
  std::vector<std::string> names(count);
  for (std::size_t i = 0; i < count; ++i) names[i] = std::to_string(i);
  return names;
}

}  // namespace

ActionNumbers::ActionNumbers(const World& world) : number_(world.choices()) {
  if (!number_by_name(world)) number_by_position(world);
  std::map<std::vector<ActionNumber>, std::uint32_t> layouts;
  std::vector<ActionNumber> numbers;
  layout_.reserve(world.states());
  for (StateId state = 0; state < world.states(); ++state) {
    numbers.assign(number_.begin() + world.first_choice[state],
                   number_.begin() + world.first_choice[state + 1]);
    const auto [layout, fresh] = layouts.try_emplace(numbers, layouts.size());
    layout_.push_back(layout->second);
    if (!fresh) continue;
    const std::size_t row = actions_.size();
    actions_.resize(row + count(), kNone);
    for (Action action = 0; action < numbers.size(); ++action) {
      actions_[row + numbers[action]] = action;
    }
  }
}

bool ActionNumbers::number_by_name(const World& world) {
  std::vector<StateId> last_user(world.action_names.size(), kNone);
  for (StateId state = 0; state < world.states(); ++state) {
    for (ChoiceId c = world.first_choice[state]; c < world.first_choice[state + 1]; ++c) {
      if (last_user[world.action_name[c]] == state) return false;
      last_user[world.action_name[c]] = state;
    }
  }
  std::vector<ActionNumber> rank(last_user.size()), value(last_user.size());
  bool numeric = true;
  for (std::size_t i = 0; i < last_user.size(); ++i) {
    if (last_user[i] == kNone) continue;
    const std::string& name = world.action_names[i];
    rank[i] = count();
    names_.push_back(name);
    value[i] = std::min(parse_count(name).value_or(kNone), kMostNumberedActions);
    numeric = numeric && value[i] < kMostNumberedActions && std::to_string(value[i]) == name;
  }
  if (numeric) names_ = numerals(std::ranges::max(value) + 1);
  const std::vector<ActionNumber>& chosen = numeric ? value : rank;
  for (ChoiceId c = 0; c < world.choices(); ++c) number_[c] = chosen[world.action_name[c]];
  return numeric || count() <= kMostNamedActions;
}

void ActionNumbers::number_by_position(const World& world) {
  for (StateId state = 0; state < world.states(); ++state) {
    for (ChoiceId c = world.first_choice[state]; c < world.first_choice[state + 1]; ++c) {
      number_[c] = c - world.first_choice[state];
    }
  }
  names_ = numerals(std::ranges::max(number_) + 1);
}

}  // namespace twirl
