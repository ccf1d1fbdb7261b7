#include "engine/cli/configuration_tables.h"

#include <algorithm>
#include <utility>

#include "engine/base/text.h"
#include "engine/cli/table.h"

namespace twirl::cli {

ConfigurationTables::ConfigurationTables(const Study& study,
                                         std::vector<std::size_t> configurations)
    : configurations_(std::move(configurations)),
      labels_(labels_of(study, configurations_)),
      numbered_(study.configurations.size() > 1) {}

std::string ConfigurationTables::heading(const ConfigurationColumn& count) {
  if (configurations_.empty()) return {};
  std::vector<std::string> parts;
  parts.reserve(labels_.fixed.size() + 1);
  for (const LabelKey& key : labels_.fixed) {
    const std::string& text = key.values.front().text;
    parts.push_back(text.starts_with(key.name + " ") ? text : key.name + " " + text);
  }
  const std::string first = count.cell(configurations_.front());
  if (std::ranges::all_of(configurations_,
                          [&](auto index) { return count.cell(index) == first; })) {
    parts.push_back(count.title + " " + first);
  } else {
    pending_.push_back(count);
  }
  std::string text = parts.empty() ? "" : wrapped(join(parts, ", "), 2);
  for (const std::string& entry : labels_.glossary) text += wrapped(entry, 2);
  return text;
}

std::string ConfigurationTables::table(std::vector<ConfigurationColumn> columns) {
  columns.insert(columns.begin(), pending_.begin(), pending_.end());
  pending_.clear();
  std::erase_if(columns, [&](const ConfigurationColumn& column) {
    return std::ranges::all_of(configurations_, [&](auto at) { return column.cell(at) == "-"; });
  });
  if (columns.empty()) return {};

  std::vector<std::string> header;
  if (numbered_) header.emplace_back("#");
  for (const LabelKey& key : labels_.varying) header.push_back(key.name);
  const std::size_t keys = header.size();
  for (const ConfigurationColumn& column : columns) header.push_back(column.title);
  Table table(header, keys);
  for (std::size_t position = 0; position < configurations_.size(); ++position) {
    const std::size_t index = configurations_[position];
    std::vector<std::string> row;
    if (numbered_) row.push_back(std::to_string(index));
    for (const LabelKey& key : labels_.varying) row.push_back(key.at(position).text);
    bool has_value = false;
    for (const ConfigurationColumn& column : columns) {
      has_value = row.emplace_back(column.cell(index)) != "-" || has_value;
    }
    if (has_value) table.add(std::move(row));
  }
  return "\n" + table.text();
}

}  // namespace twirl::cli
