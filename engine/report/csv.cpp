#include <fmt/core.h>

#include <cmath>
#include <string_view>

#include "engine/report/sheet.h"

namespace twirl {
namespace {

std::string csv_number(double value) { return std::isnan(value) ? "" : fmt::format("{}", value); }

std::string csv_text(std::string_view text) {
  // A spreadsheet would run these as formulas, even in quotes.
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  const bool formula = first != std::string_view::npos && text.find_first_of("=+-@") == first;
  std::string field = formula ? "\"'" : "\"";
  for (const char letter : text) field.append(letter == '"' ? 2 : 1, letter);
  return field + '"';
}

std::string csv_fields(const Sheet::Entry& entry) {
  if (const auto* text = std::get_if<std::string>(&entry)) return csv_text(*text);
  if (const auto* number = std::get_if<double>(&entry)) return csv_number(*number);
  if (const auto* estimate = std::get_if<Estimate>(&entry)) {
    return fmt::format("{},{},{}", csv_number(estimate->value),
                       csv_number(estimate->interval.lower), csv_number(estimate->interval.upper));
  }
  return entry_text(entry, 0);
}

}  // namespace

std::string to_csv(const Sheet& sheet) {
  std::string text;
  for (std::size_t column = 0; column < sheet.columns.size(); ++column) {
    const std::string& key = sheet.columns[column].key;
    text += (column == 0 ? "" : ",") + csv_text(key);
    if (!sheet.rows.empty() && std::holds_alternative<Estimate>(sheet.rows.front()[column])) {
      text += fmt::format(",{},{}", csv_text(key + "_lower"), csv_text(key + "_upper"));
    }
  }
  for (const std::vector<Sheet::Entry>& row : sheet.rows) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      text += (column == 0 ? "\n" : ",") + csv_fields(row[column]);
    }
  }
  return text + '\n';
}

}  // namespace twirl
