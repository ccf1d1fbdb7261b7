// The arguments that `twirl formula` and `twirl monitor` share.
#pragma once

#include <string>
#include <vector>

#include "engine/cli/command.h"
#include "engine/logic/formula.h"

namespace twirl::cli {

struct FormulaArguments {
  std::string formula;
  std::string deadlines_name;
  std::string avoid;
  std::string slack;

  std::vector<Option> options();
  // Throws InputError unless the name is "strict" or "relaxed", in any letter case. Without one,
  // a slack makes them strict.
  Deadlines deadlines() const;
  // The formula with its avoidance and slack. Prints any doubts about it.
  Formula task() const;
};

}  // namespace twirl::cli
