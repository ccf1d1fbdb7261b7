#pragma once

#include <span>
#include <vector>

#include "kernels/state_key.h"

namespace twirl {

struct PolicyChoice {
  StateKey key;
  Action action = 0;
  std::uint32_t first_value = 0;  // where its Q values begin, if they were asked for
};

// An action for some states of a shielded time-product. In the others it takes allowed actions
// uniformly.
class Policy {
 public:
  virtual ~Policy() = default;

  // Appends the layer's choices, in any order. If `values` is given and the policy has Q values,
  // it appends those of each choice's allowed actions there, by ascending action.
  virtual void list(Step step, std::vector<PolicyChoice>& choices,
                    std::vector<float>* values) const = 0;

  // Sets by_key[key.index()] for each of `keys`: to its action, or to kNone if it has none.
  virtual void look_up(Step step, std::span<const StateKey> keys, std::span<Action> by_key) const {
    for (const StateKey key : keys) by_key[key.index()] = kNone;
    std::vector<PolicyChoice> choices;
    list(step, choices, nullptr);
    for (const PolicyChoice& choice : choices) by_key[choice.key.index()] = choice.action;
  }
};

}  // namespace twirl
