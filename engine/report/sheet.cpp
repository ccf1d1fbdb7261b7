#include "engine/report/sheet.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace twirl {

std::size_t Sheet::column_of(std::string_view key) const {
  return std::ranges::find(columns, key, &Column::key) - columns.begin();
}

bool Sheet::is_blank(std::size_t column) const {
  return std::ranges::all_of(rows, [column](const std::vector<Entry>& row) {
    const auto* text = std::get_if<std::string>(&row.at(column));
    return text != nullptr ? text->empty() : std::isnan(estimate_of(row[column]).value);
  });
}

void Sheet::copy_column(const Sheet& from, std::string_view key, std::string title) {
  const std::size_t column = from.column_of(key);
  if (from.is_blank(column)) return;
  columns.push_back(from.columns[column]);
  columns.back().title = std::move(title);
  rows.resize(from.rows.size());
  for (std::size_t row = 0; row < rows.size(); ++row) rows[row].push_back(from.rows[row][column]);
}

Estimate estimate_of(const Sheet::Entry& entry) {
  if (const auto* whole = std::get_if<std::int64_t>(&entry)) return {static_cast<double>(*whole)};
  if (const auto* number = std::get_if<double>(&entry)) return {*number};
  if (const auto* estimate = std::get_if<Estimate>(&entry)) return *estimate;
  return {};
}

std::string number_text(double value, int decimals) {
  if (std::isnan(value)) return "-";
  if (decimals < 0) return fmt::format("{}", value);
  // Rewards come in any unit, and fixed decimals would show small ones as 0.
  const double size = std::abs(value);
  if (size >= 1e12 || (size > 0 && size < std::pow(10, -decimals))) {
    return fmt::format("{:.2g}", value);
  }
  return fmt::format("{:.{}f}", value, decimals);
}

std::string entry_text(const Sheet::Entry& entry, int decimals, double unit) {
  if (const auto* text = std::get_if<std::string>(&entry)) return *text;
  if (const auto* whole = std::get_if<std::int64_t>(&entry)) return std::to_string(*whole);
  const auto [value, interval] = estimate_of(entry);
  const auto write = [=](double number) { return number_text(unit * number, decimals); };
  if (std::isnan(interval.lower)) return write(value);
  return fmt::format("{} [{}, {}]", write(value), write(interval.lower), write(interval.upper));
}

}  // namespace twirl
