#include "engine/cli/formula_arguments.h"

#include <fmt/core.h>

#include <cmath>
#include <cstdio>

#include "engine/base/text.h"
#include "engine/logic/doubts.h"

namespace twirl::cli {

std::vector<Option> FormulaArguments::options() {
  return {
      {"FORMULA", "A TWTL formula; put it in single quotes", &formula, true},
      {"--deadlines",
       "strict, or relaxed (the default), where windows never close and a late task still counts",
       &deadlines_name},
      {"--avoid", "A condition that must stay false until the task is done, such as 'Haz | Lava'",
       &avoid},
      {"--slack", "Strict deadlines, with every window's end so many steps later", &slack}};
}

Deadlines FormulaArguments::deadlines() const {
  const std::string name = lower_case(deadlines_name);
  if (name.empty()) return slack.empty() ? Deadlines::relaxed : Deadlines::strict;
  if (name == "strict") return Deadlines::strict;
  if (name == "relaxed" && !slack.empty()) throw InputError("--slack needs strict deadlines");
  if (name == "relaxed") return Deadlines::relaxed;
  throw InputError(
      fmt::format("--deadlines is 'strict' or 'relaxed', not {}", in_quotes(deadlines_name)));
}

Formula FormulaArguments::task() const {
  const Formula parsed = parse_formula(formula);
  Formula whole = blame("--avoid", 0, [&] { return with_avoidance(parsed, avoid); });
  if (!slack.empty()) {
    const std::optional<double> steps = parse_number(slack);
    if (!steps || *steps != std::floor(*steps) || std::abs(*steps) > limits::kTimeBound) {
      throw InputError("--slack is a whole number of steps, not " + in_quotes(slack));
    }
    whole.slack = static_cast<std::int64_t>(*steps);
  }
  for (const std::string& doubt : doubts_about(whole)) {
    fmt::print(stderr, "warning: {}\n", printable(doubt));
  }
  return whole;
}

}  // namespace twirl::cli
