#include "engine/report/labels.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <utility>

#include "engine/base/text.h"
#include "engine/results/result_file.h"

namespace twirl {
namespace {

constexpr std::size_t kLongestText = 24;
constexpr std::size_t kLongestInGlossary = 400;

using Setting = std::pair<double, std::string>;  // a number with its spelling, or NaN and a text
using SettingOf = std::function<Setting(const Configuration&)>;

Setting number_setting(const std::optional<double>& number) {
  return number ? Setting{*number, fmt::format("{}", *number)} : Setting{kNotComputed, "-"};
}

Setting axis_setting(const AxisValue& axis) {
  return std::visit(
      []<typename Value>(const Value& value) -> Setting {
        if constexpr (std::is_same_v<Value, std::string>) {
          return {kNotComputed, value};
        } else {
          return {static_cast<double>(value), fmt::format("{}", value)};
        }
      },
      axis.value);
}

std::string beginning_of(const std::string& text) {
  if (text.size() <= kLongestInGlossary) return text;
  std::size_t end = kLongestInGlossary;
  while ((static_cast<unsigned char>(text[end]) & 0xC0U) == 0x80U) --end;  // inside a character
  return text.substr(0, end) + "...";
}

void add_key(Labels& labels, LabelKey key, const Study& study,
             std::span<const std::size_t> configurations, const SettingOf& setting_of) {
  // Long texts are numbered over the whole study, so that a part of it keeps their names.
  std::map<std::string, std::size_t> order;
  bool numbered = false;
  for (const Configuration& configuration : study.configurations) {
    const auto [number, text] = setting_of(configuration);
    numbered = numbered || (std::isnan(number) && text.size() > kLongestText);
    order.emplace(text, order.size());
  }
  const auto rank_of = [&](const Setting& setting) {
    return std::isnan(setting.first) ? static_cast<double>(order.at(setting.second))
                                     : setting.first;
  };
  std::map<std::pair<double, std::string>, double> occurring;  // rank and text, to the number
  for (const std::size_t index : configurations) {
    const Setting setting = setting_of(study.configurations[index]);
    occurring[{rank_of(setting), setting.second}] = setting.first;
  }

  const bool explains_itself = numbered || key.key == "shield.kind" || key.key == "learning.agent";
  std::map<std::string, std::size_t> index_of;
  key.values.reserve(occurring.size());
  for (const auto& [ranked, number] : occurring) {
    const std::string& whole = ranked.second;
    const std::string text =
        numbered ? fmt::format("{} {}", key.name, order.at(whole) + 1) : printable(whole);
    if (numbered) labels.glossary.push_back(text + ": " + printable(beginning_of(whole)));
    index_of[whole] = key.values.size();
    key.values.push_back({number, text, explains_itself ? text : key.title + " = " + text});
  }
  key.value_at.reserve(configurations.size());
  for (const std::size_t index : configurations) {
    key.value_at.push_back(index_of.at(setting_of(study.configurations[index]).second));
  }
  if (key.values.size() > 1) {
    labels.varying.push_back(std::move(key));
  } else if (!key.values.empty() && key.values.front().text != "-") {
    labels.fixed.push_back(std::move(key));
  }
}

}  // namespace

std::string Labels::label(std::size_t position, std::span<const std::size_t> without) const {
  std::vector<std::string> parts;
  for (std::size_t index = 0; index < varying.size(); ++index) {
    if (std::ranges::count(without, index) == 0) parts.push_back(varying[index].at(position).label);
  }
  return join(parts, ", ");
}

Labels labels_of(const Study& study, std::span<const std::size_t> configurations) {
  Labels labels;
  const auto add = [&](LabelKey key, const SettingOf& setting_of) {
    add_key(labels, std::move(key), study, configurations, setting_of);
  };
  add({"shield.kind", "shield", "shield"}, [](const Configuration& configuration) {
    return Setting{kNotComputed, configuration.shield.kind->name()};
  });
  add({"shield.epsilon", "epsilon", "ε"}, [](const Configuration& configuration) {
    return number_setting(configuration.shield.epsilon);
  });
  add({"shield.pr_des", "pr_des", "Pr_des"}, [](const Configuration& configuration) {
    return number_setting(configuration.shield.pr_des);
  });
  for (const SweptKey& swept : swept_keys(study)) {
    add({study.configurations.front().axes[swept.axis].key, swept.name, swept.name},
        [&](const Configuration& configuration) {
          return axis_setting(configuration.axes[swept.axis]);
        });
  }
  return labels;
}

}  // namespace twirl
