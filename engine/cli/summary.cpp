#include "engine/cli/summary.h"

#include <fmt/core.h>

#include <cmath>

#include "engine/cli/configuration_tables.h"
#include "engine/cli/table.h"
#include "engine/report/sheet.h"
#include "engine/stats/optimality.h"

namespace twirl::cli {

std::string summary_table(const Outcome& outcome) {
  const std::vector<Summary>& summaries = outcome.summaries;
  const std::vector<Configuration>& configurations = outcome.study.configurations;
  std::vector<std::size_t> ran;
  for (std::size_t index = 0; index < summaries.size(); ++index) {
    if (summaries[index].runs > 0) ran.push_back(index);
  }
  const auto figures = [&](std::size_t at) -> const Figures& { return summaries[at].figures; };

  ConfigurationTables tables(outcome.study, ran);
  std::string text =
      tables.heading({"runs", [&](std::size_t at) { return std::to_string(summaries[at].runs); }});
  text += tables.table(
      {{"success %", [&](std::size_t at) { return fixed(100 * summaries[at].success, 2); }},
       {"final reward", [&](std::size_t at) { return number_text(summaries[at].final_reward, 2); }},
       {"worst case", [&](std::size_t at) { return fixed(figures(at).worst_case, 4); }},
       {"certificate", [&](std::size_t at) { return fixed(figures(at).certificate, 4); }},
       {"guaranteed", [&](std::size_t at) -> std::string {
          if (!configurations[at].shield.kind->traits.promises) return "-";
          return figures(at).guaranteed ? "yes" : "NO";
        }}});
  return text;
}

}  // namespace twirl::cli
