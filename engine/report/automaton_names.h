// Words for an automaton's letters and states.
#pragma once

#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "engine/product/product.h"

namespace twirl {

std::string letter_name(const Product& product, std::uint32_t letter);  // "A+B", or empty

// Each state is named for the end of a shortest word that reaches it.
class AutomatonNames {
 public:
  explicit AutomatonNames(const Product& product);
  std::string operator()(AutomatonState state) const;

 private:
  const Product& product_;
  std::vector<std::pair<AutomatonState, std::uint32_t>> arrival_;  // from where, on which letter
};

}  // namespace twirl
