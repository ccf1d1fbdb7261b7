#include <fmt/core.h>

#include <cmath>
#include <memory>

#include "engine/base/limits.h"
#include "engine/cli/command.h"
#include "engine/cli/result_input.h"
#include "engine/cli/table.h"
#include "engine/report/sheet.h"
#include "engine/stats/validation.h"

namespace twirl::cli {
namespace {

struct ValidateArguments {
  std::string results;
  bool json = false;
  std::optional<double> level;
};

std::string p_value_text(double p_value) {
  if (std::isnan(p_value)) return "-";
  return p_value < 1e-300 ? "<1e-300" : fmt::format("{:.2g}", p_value);
}

std::string episodes_of(const Stretch& stretch) {
  const std::uint64_t first = stretch.first_episode + 1;
  if (stretch.count.episodes == 1) return fmt::format("episode {}", first);
  return fmt::format("episodes {} to {}", first, stretch.first_episode + stretch.count.episodes);
}

std::string verdict_cell(const Validation& validation) {
  if (validation.verdict != Verdict::inconclusive) return std::string(name_of(validation.verdict));
  if (validation.bins.empty()) return "inconclusive: no run has finished";
  if (!validation.forecast) {
    return fmt::format("inconclusive: {} seeds would not settle it", limits::kRuns);
  }
  return fmt::format("inconclusive: about {} seeds would {} it", validation.forecast->seeds,
                     validation.forecast->verdict == Verdict::confirmed ? "confirm" : "convict");
}

std::vector<std::string> validation_row(std::size_t index, const Configuration& configuration,
                                        const Figures& figures, const Validation& validation) {
  const bool ran = !validation.bins.empty();
  const Stretch first = ran ? validation.bins.front() : Stretch{};
  double bound = kNotComputed;
  for (const Stretch& bin : validation.bins) bound = std::fmin(bound, bin.interval.lower);
  const char* agreement = validation.agrees ? "yes" : "NO";
  return {std::to_string(index),
          describe(configuration),
          std::to_string(validation.overall.count.runs),
          fixed(validation.overall.count.rate(), 4),
          fixed(figures.worst_case, 4),
          ran ? agreement : "-",
          entry_text(Estimate{first.count.rate(), first.interval}, 3),
          fixed(bound, 3),
          p_value_text(validation.p_value),
          entry_text(validation.final_reward, 2),
          verdict_cell(validation)};
}

void print_findings(std::size_t index, const Configuration& configuration,
                    const Validation& validation) {
  if (validation.verdict == Verdict::violated) {
    const Stretch* worst = &validation.overall;
    for (const Stretch& bin : validation.bins) {
      if (bin.p_value < worst->p_value) worst = &bin;
    }
    fmt::print("#{} falls under Pr_des {}: it succeeded {} times in {} ({:.4f}) in {}.{}\n", index,
               *configuration.shield.pr_des, worst->count.successes, worst->count.trials(),
               worst->count.rate(), episodes_of(*worst),
               breaks_promise(configuration, validation) ? "" : " It has no shield to blame.");
  }
  if (!validation.agrees) {
    fmt::print(
        "#{} disagrees with the exact figures, which put its success in [{:.6f}, {:.6f}] "
        "(p {}). If that recurs with other seeds, it is a fault in twirl.\n",
        index, validation.expected.lower, validation.expected.upper,
        p_value_text(validation.agreement_p_value));
  }
}

void print_validations(const Results& results, const std::vector<Validation>& validations,
                       double level) {
  const std::vector<Configuration>& configurations = results.study.configurations;
  Table table({"#", "configuration", "seeds", "success", "worst_case", "agrees", "first episode",
               "every bin >=", "p", "final reward", "verdict"});
  for (std::size_t index = 0; index < validations.size(); ++index) {
    table.add(validation_row(index, configurations[index], results.configurations[index].figures,
                             validations[index]));
  }
  fmt::print("{}\n", table.text());
  for (std::size_t index = 0; index < validations.size(); ++index) {
    print_findings(index, configurations[index], validations[index]);
  }
  fmt::print(
      "Level {}: p (for a violation) and the bounds on success are corrected for all "
      "configurations and bins.\nFinal reward is the interquartile mean across seeds, with a "
      "bootstrap interval.\n",
      level);
}

int run_validate(const ValidateArguments& arguments) {
  const double level = arguments.level.value_or(kDefaultLevel);
  const Results results = read_and_warn(arguments.results);
  const std::vector<Validation> validations = validate(results, level);
  if (const std::string note = completeness_note(results); !note.empty()) {
    fmt::print(arguments.json ? stderr : stdout, "{}\n", note);
  }
  if (arguments.json) {
    fmt::print("{}", validation_json(results, validations, level));
  } else {
    print_validations(results, validations, level);
  }
  for (std::size_t index = 0; index < validations.size(); ++index) {
    if (breaks_promise(results.study.configurations[index], validations[index])) {
      return kNotGuaranteed;
    }
  }
  return kDone;
}

Command validate_command() {
  const auto arguments = std::make_shared<ValidateArguments>();
  return {.position = 30,
          .name = "validate",
          .summary = "Test the guarantee statistically; exit 1 if a shield fell under Pr_des",
          .example = "twirl validate corridor.h5 --level 0.01",
          .options = {{"RESULTS", "A result file, finished or not", &arguments->results, true},
                      {"--json", "Print JSON, with every bin", &arguments->json},
                      {"--level", "The chance of any false alarm in the study (default 0.05)",
                       &arguments->level}},
          .action = [arguments] { return run_validate(*arguments); }};
}

const Registration kValidate(validate_command);

}  // namespace
}  // namespace twirl::cli
