#include "engine/cli/summary.h"

#include <fmt/core.h>

#include "engine/cli/table.h"

namespace twirl::cli {
namespace {

// On one line, and short enough for a table even if it is a map or a formula.
std::string setting_cell(const AxisValue& axis) {
  constexpr std::size_t kLongest = 60;
  std::string text = std::visit([](const auto& v) { return fmt::format("{}", v); }, axis.value);
  if (text.size() <= kLongest) return text;
  std::size_t end = kLongest - 3;
  while ((static_cast<unsigned char>(text[end]) & 0xC0U) == 0x80U) --end;  // inside a character
  return text.substr(0, end) + "...";
}

std::string optional_cell(const std::optional<double>& value) {
  return value ? fmt::format("{}", *value) : "-";
}

}  // namespace

std::string summary_table(const Outcome& outcome) {
  const std::vector<SweptKey> keys = swept_keys(outcome.study);
  std::vector<std::string> header = {"shield", "epsilon", "pr_des"};
  for (const SweptKey& key : keys) header.push_back(key.name);
  header.insert(header.end(),
                {"runs", "success %", "final reward", "worst_case", "certificate", "guaranteed"});
  Table table(header);
  for (std::size_t index = 0; index < outcome.summaries.size(); ++index) {
    const Summary& summary = outcome.summaries[index];
    if (summary.runs == 0) continue;
    const Configuration& configuration = outcome.study.configurations[index];
    const ShieldSettings& shield = configuration.shield;
    std::vector<std::string> row = {std::string(name_of(shield.kind)),
                                    optional_cell(shield.epsilon), optional_cell(shield.pr_des)};
    for (const SweptKey& key : keys) row.push_back(setting_cell(configuration.axes[key.axis]));
    const char* verdict = summary.figures.guaranteed ? "yes" : "NO";
    row.insert(row.end(), {std::to_string(summary.runs), fixed(100 * summary.success, 2),
                           fixed(summary.final_reward, 2), fixed(summary.figures.worst_case, 4),
                           fixed(summary.figures.certificate, 4),
                           shield.kind->traits.promises ? verdict : "-"});
    table.add(row);
  }
  return table.text();
}

}  // namespace twirl::cli
