// A table of typed entries, written as CSV or LaTeX with users' text kept as text.
#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "engine/stats/statistics.h"

namespace twirl {

struct Sheet {
  // The narrowest form that has room for a column. CSV has them all.
  enum class Room { latex, page, csv };

  struct Column {
    std::string key;    // in CSV; an estimate adds key_lower and key_upper
    std::string title;  // on the page and in LaTeX
    int decimals = -1;  // there too; negative for as many as the value needs
    Room room = Room::latex;
  };

  // A column keeps one alternative. NaN is a missing value.
  using Entry = std::variant<std::string, std::int64_t, double, Estimate>;

  // Appends to the last row. The first row's calls make the columns.
  void add(Column column, Entry entry) {
    if (rows.size() == 1) columns.push_back(std::move(column));
    rows.back().push_back(std::move(entry));
  }

  std::vector<Column> columns;
  std::vector<std::vector<Entry>> rows;
};

// "0.75 [0.70, 0.80]" for an estimate, and "-" for a missing value.
std::string entry_text(const Sheet::Entry& entry, int decimals);

std::string to_csv(const Sheet& sheet);    // in full precision
std::string to_latex(const Sheet& sheet);  // a tabular that needs no package

}  // namespace twirl
