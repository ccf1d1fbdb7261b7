#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>

#include "engine/report/contents.h"
#include "engine/report/page.h"
#include "engine/report/style.h"

namespace twirl {
namespace {

struct ExperimentWording {
  std::string_view name;
  std::string_view title;
  std::string_view varied;
};

constexpr std::array<ExperimentWording, 6> kExperimentWordings = {{
    {"strong", "Strong scaling", "Threads"},
    {"weak", "Weak scaling", "Threads"},
    {"ranks", "Scaling over ranks", "Ranks"},
    {"size", "Growth with the map", "Side of the map (cells)"},
    {"horizon", "Growth with the horizon", "Horizon (steps)"},
    {"formula", "Growth with the formula", "Stages of the task"},
}};

Estimate spread_of(const ScalePoint& middle, std::span<const ScalePoint> repeats,
                   double ScalePoint::* measure) {
  const auto [least, greatest] = std::ranges::minmax(repeats, {}, measure);
  return {middle.*measure, {least.*measure, greatest.*measure}};
}

Sheet scale_sheet(const std::vector<ScalePoint>& points) {
  const auto whole = [](std::uint64_t number) { return static_cast<std::int64_t>(number); };
  Sheet sheet;
  for (const std::span<const ScalePoint> repeats : by_value(points)) {
    const ScalePoint middle = median(repeats);
    sheet.rows.emplace_back();
    sheet.add({"experiment", "Experiment"}, middle.experiment);
    sheet.add({"value", "Value"}, whole(middle.value));
    sheet.add({"threads", "Threads"}, whole(middle.threads));
    sheet.add({"ranks"}, whole(middle.ranks));
    sheet.add({"repeats"}, whole(repeats.size()));
    sheet.add({"time_product_states", "Time-product states"}, whole(middle.time_product_states));
    sheet.add({"product_seconds", "Product (s)", 3}, middle.product_seconds);
    sheet.add({"shield_seconds", "Shield (s)", 3}, middle.shield_seconds);
    sheet.add({"figures_seconds", "Figures (s)", 3}, middle.figures_seconds);
    sheet.add({"learning_seconds", "Learning (s)", 3}, middle.learning_seconds);
    sheet.add({"total_seconds", "Total (s)", 3},
              spread_of(middle, repeats, &ScalePoint::total_seconds));
    sheet.add({"steps_per_second"}, middle.steps_per_second());
    sheet.add({"states_per_second"}, middle.states_per_second());
    sheet.add({"peak_memory_mib", "Peak memory (MiB)", 0},
              static_cast<double>(middle.peak_memory) / (1U << 20U));
    sheet.add({"efficiency", "Efficiency", 2}, spread_of(middle, repeats, &ScalePoint::efficiency));
  }
  return sheet;
}

Sheet compact_scale_sheet(const Sheet& whole) {
  Sheet sheet{.keys = 2, .notes = {"Medians, with the least and greatest of the repeats."}};
  sheet.copy_column(whole, "experiment", "Experiment");
  sheet.copy_column(whole, "value", "Value");
  sheet.copy_column(whole, "threads", "Threads");
  sheet.copy_column(whole, "time_product_states", "Time-product\nstates");
  sheet.copy_column(whole, "total_seconds", "Total (s)");
  sheet.copy_column(whole, "peak_memory_mib", "Memory\n(MiB)");
  sheet.copy_column(whole, "efficiency", "Efficiency");
  return sheet;
}

// Two plots: time by stage, and parallel efficiency or else memory. `rows` ascend in value.
Json experiment_json(const Sheet& sheet, const std::string& name,
                     const std::map<double, std::size_t>& rows) {
  const auto at = [&](std::size_t row, std::string_view key) {
    return estimate_of(sheet.rows[row][sheet.column_of(key)]);
  };
  const auto series = [&](std::string_view key, std::string_view label, std::size_t style) {
    Json points = Json::array();
    for (const auto& [value, row] : rows) {
      points.push_back(band_json(at(row, key).value > 0 ? at(row, key) : Estimate{}));
    }
    return Json{{"label", label}, {"style", line_style(style, style)}, {"points", points}};
  };
  const auto plot = [](std::string_view title, const Json& lines, const Json& guide) {
    return Json{
        {"title", title}, {"logarithmic", guide.is_null()}, {"lines", lines}, {"guide", guide}};
  };

  Json plots = Json::array();
  plots.push_back(
      plot("Time (s)",
           {series("total_seconds", "Total", 0), series("product_seconds", "Product", 1),
            series("shield_seconds", "Shield", 2), series("figures_seconds", "Figures", 3),
            series("learning_seconds", "Learning", 4)},
           nullptr));
  if (std::isnan(at(rows.begin()->second, "efficiency").value)) {
    plots.push_back(
        plot("Memory (MiB)", Json::array({series("peak_memory_mib", "Peak memory", 0)}), nullptr));
  } else {
    plots.push_back(plot("Parallel efficiency", Json::array({series("efficiency", "Measured", 0)}),
                         {{"label", "Ideal"}, {"value", 1}}));
  }

  const auto* known = std::ranges::find(kExperimentWordings, name, &ExperimentWording::name);
  const ExperimentWording wording =
      known != kExperimentWordings.end() ? *known : ExperimentWording{name, name, "Value"};
  Json values = Json::array();
  for (const auto& [value, row] : rows) values.push_back(static_cast<std::uint64_t>(value));
  return {{"name", name},
          {"title", wording.title},
          {"varied", wording.varied},
          {"values", std::move(values)},
          {"plots", std::move(plots)}};
}

}  // namespace

Json scale_json(const std::string& title, const std::vector<ScalePoint>& points) {
  const Sheet sheet = scale_sheet(points);
  std::vector<std::string> names;
  std::map<std::string, std::map<double, std::size_t>> rows;
  for (std::size_t row = 0; row < sheet.rows.size(); ++row) {
    const auto& name = std::get<std::string>(sheet.rows[row][sheet.column_of("experiment")]);
    if (!rows.contains(name)) names.push_back(name);
    rows[name][estimate_of(sheet.rows[row][sheet.column_of("value")]).value] = row;
  }
  Json json = report_frame("scale", title);
  json["headline"] = fmt::format("A scalability study of {} experiment{}.", names.size(),
                                 names.size() == 1 ? "" : "s");
  json["experiments"] = Json::array();
  for (const std::string& name : names) {
    json["experiments"].push_back(experiment_json(sheet, name, rows[name]));
  }
  return json;
}

Report scale_report(const std::string& title, const std::vector<ScalePoint>& points) {
  const Sheet sheet = scale_sheet(points);
  const std::string latex = to_latex(compact_scale_sheet(sheet));
  return {render_page(scale_json(title, points), sheet, latex), to_csv(sheet), latex};
}

}  // namespace twirl
