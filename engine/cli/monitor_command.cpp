#include <fmt/core.h>

#include <cstdio>
#include <iostream>
#include <memory>

#include "engine/base/error.h"
#include "engine/cli/formula_arguments.h"
#include "engine/logic/monitor.h"
#include "engine/logic/words.h"

namespace twirl::cli {
namespace {

std::string spell_index(std::optional<std::size_t> index) {
  return index ? std::to_string(*index) : "null";
}

std::string spell_relaxation(std::optional<std::int64_t> steps) {
  if (!steps) return "null";
  return *steps == kUnboundedRelaxation ? "-Infinity" : std::to_string(*steps);
}

int monitor_words(const FormulaArguments& arguments, bool relax) {
  const Deadlines deadlines = arguments.deadlines();
  if (relax && !arguments.slack.empty()) {
    throw InputError("--relaxation finds the least slack, so it takes no --slack");
  }
  const Formula formula = arguments.task();
  WordReader reader(formula, std::cin, "standard input");
  while (const auto word = reader.next()) {
    fmt::print("{}\n", relax ? spell_relaxation(relaxation(formula, *word))
                             : spell_index(accepting_index(formula, deadlines, *word)));
    // The writer may wait for this answer before it sends the next word.
    if (std::fflush(stdout) != 0) throw MachineError("cannot write to standard output");
  }
  if (std::ferror(stdin) != 0) throw InputError("cannot read standard input");
  return kDone;
}

Command monitor_command() {
  const auto arguments = std::make_shared<FormulaArguments>();
  const auto relax = std::make_shared<bool>(false);
  std::vector<Option> options = arguments->options();
  options.push_back({"--relaxation",
                     "Print instead the least slack with which each word is accepted, or null",
                     relax.get()});
  return {
      .position = 71,
      .name = "monitor",
      .summary = "Read words, one JSON array a line, and print each one's accepting index or null",
      .example =
          R"(echo '[["A"],[],["A","B"]]' | twirl monitor 'A * [B]^[0,3]' --deadlines strict)",
      .options = options,
      .action = [arguments, relax] { return monitor_words(*arguments, *relax); }};
}

const Registration kMonitorRegistration(monitor_command);

}  // namespace
}  // namespace twirl::cli
