// Numbers for actions that mean the same in every state, as learners outside twirl expect. Inside
// it, an Action is a position among one state's choices.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "engine/world/world.h"

namespace twirl {

using ActionNumber = std::uint32_t;

// Actions that are all named by numbers keep them. Otherwise each name that occurs gets a number,
// such as each direction on a grid. If a state has two actions of one name, or there are too many
// names for a learner to tell apart, an action's number is its position.
class ActionNumbers {
 public:
  explicit ActionNumbers(const World& world);

  ActionNumber count() const { return static_cast<ActionNumber>(names_.size()); }
  const std::vector<std::string>& names() const { return names_; }

  ActionNumber of(ChoiceId world_choice) const { return number_[world_choice]; }

  // By number: the action in this state, or kNone if it has no such action.
  std::span<const Action> actions_in(StateId world_state) const {
    return {actions_.data() + std::size_t{layout_[world_state]} * count(), count()};
  }

 private:
  bool number_by_name(const World& world);
  void number_by_position(const World& world);

  std::vector<std::string> names_;
  std::vector<ActionNumber> number_;   // per choice
  std::vector<std::uint32_t> layout_;  // per state; those with the same actions share one
  std::vector<Action> actions_;        // per layout and number
};

}  // namespace twirl
