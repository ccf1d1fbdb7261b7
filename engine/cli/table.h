// Aligned tables and wrapped prose for a terminal of 80 columns.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace twirl::cli {

inline constexpr std::size_t kTerminalWidth = 80;

// A column of numbers is aligned right and any other left. Control characters show as spaces.
// Nothing is cut: a table that is too wide continues below, and a cell on the next line.
class Table {
 public:
  // The first `keys` columns name a row, and are repeated where the table continues.
  explicit Table(std::vector<std::string> header, std::size_t keys = 1);

  void add(std::vector<std::string> row);  // missing cells are blank
  std::string text() const;                // ends with a newline

 private:
  std::vector<std::vector<std::string>> rows_;
  std::size_t keys_;
};

// Broken at spaces, with later lines indented. Ends with a newline.
std::string wrapped(std::string_view text, std::size_t indent = 0);

// With this many decimals, or "-" for NaN.
std::string fixed(double value, int decimals);

}  // namespace twirl::cli
