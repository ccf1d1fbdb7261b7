#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>

#include "engine/base/error.h"
#include "engine/report/page.h"
#include "engine/report/report.h"
#include "engine/stats/validation.h"

namespace twirl {
namespace {

constexpr std::size_t kPageConfigurations = 500;
constexpr std::size_t kPageStudyBytes = 20'000;

bool has_own_column(const AxisValue& axis) {
  return axis.key == "shield.kind" || axis.key == "shield.epsilon" || axis.key == "shield.pr_des" ||
         axis.key == "learning.seeds";
}

// Student's interval has no width when a few seeds happen to agree, so it is never let be narrower
// than the one for independent episodes.
Interval approximate_interval(const Stretch& stretch, double level) {
  const SuccessCount& count = stretch.count;
  if (count.runs == 0) return {};
  const Interval pooled = clopper_pearson(count.successes, count.trials(), level / 2);
  if (count.episodes == 1) return pooled;
  if (count.runs == 1) return {};
  const double reach = student_reach(stretch.variance, count.runs, level / 2);
  return {std::clamp(count.rate() - reach, 0.0, pooled.lower),
          std::clamp(count.rate() + reach, pooled.upper, 1.0)};
}

void add_summary_row(Sheet& sheet, const Results& results, std::size_t index,
                     const Validation& validation, double level) {
  using enum Sheet::Room;
  const Configuration& configuration = results.study.configurations[index];
  const auto& [figures, runs] = results.configurations[index];
  sheet.rows.emplace_back();

  sheet.add({"configuration", "#", 0, page}, static_cast<std::int64_t>(index));
  sheet.add({"shield", "Shield"}, std::string(name_of(configuration.shield.kind)));
  sheet.add({"epsilon", "ε"}, configuration.shield.epsilon.value_or(kNotComputed));
  sheet.add({"pr_des", "Pr_des"}, configuration.shield.pr_des.value_or(kNotComputed));
  for (const AxisValue& axis : configuration.axes) {
    if (has_own_column(axis)) continue;
    std::visit([&](const auto& value) { sheet.add({axis.key, axis.key}, value); }, axis.value);
  }
  sheet.add({"seeds", "Seeds"}, static_cast<std::int64_t>(runs.size()));
  sheet.add({"episodes", "", 0, csv}, static_cast<std::int64_t>(configuration.learning.episodes));

  Estimate first;
  Interval bound;
  if (!runs.empty()) {
    first = {validation.bins.front().count.rate(), validation.bins.front().interval};
    bound = success_interval(validation.overall.count, level / 2);
  }
  sheet.add({"success", "Success", 3}, Estimate{validation.overall.count.rate(),
                                                approximate_interval(validation.overall, level)});
  sheet.add({"success_at_least", "", 0, csv}, bound.lower);
  sheet.add({"success_at_most", "", 0, csv}, bound.upper);
  sheet.add({"first_episode", "", 0, csv}, first);
  sheet.add({"worst_case", "Worst case", 4, page}, figures.worst_case);
  sheet.add({"certificate", "Certificate", 4}, figures.certificate);
  const char* guaranteed = figures.guaranteed ? "yes" : "no";
  sheet.add({"guaranteed", "Guaranteed"}, runs.empty() ? "" : guaranteed);
  sheet.add({"verdict", "Verdict", 0, page}, std::string(name_of(validation.verdict)));
  sheet.add({"p_value", "", 0, csv}, validation.p_value);
  sheet.add({"seeds_needed", "Seeds needed", 0, page},
            validation.forecast ? static_cast<double>(validation.forecast->seeds) : kNotComputed);
  sheet.add({"final_reward", "Final reward", 2}, validation.final_reward);
  sheet.add({"final_return", "", 0, csv}, validation.final_return);
  sheet.add({"optimal_return", "", 0, csv}, figures.optimal_return);
  sheet.add({"constrained_optimum", "", 0, csv}, figures.constrained_optimum);
  const double given_up = figures.constrained_optimum - figures.optimal_return;
  const bool rounding = std::abs(given_up) <= 1e-9 * std::abs(figures.optimal_return);
  sheet.add({"given_up", "Return given up", 2}, rounding ? 0.0 : given_up);
}

// Five significant digits are more than a plot shows, and a third of the bytes.
double plotted(double value) {
  if (value == 0 || !std::isnormal(value)) return value;
  const double scale = std::pow(10, std::max(0.0, 4 - std::floor(std::log10(std::abs(value)))));
  return std::round(value * scale) / scale;
}

// For each bin: [middle, lower, upper].
Json curves_json(const std::vector<RunRecord>& runs, const Validation& validation, double level) {
  Json ends = Json::array();
  Json success = Json::array();
  Json bounds = Json::array();
  Json reward = Json::array();
  const auto add = [](Json& curve, double middle, const Interval& band) {
    curve.push_back({plotted(middle), plotted(band.lower), plotted(band.upper)});
  };
  std::vector<double> rewards(runs.size());
  for (std::size_t index = 0; index < validation.bins.size(); ++index) {
    const Stretch& bin = validation.bins[index];
    const SuccessCount& count = bin.count;
    ends.push_back(bin.first_episode + count.episodes);
    add(bounds, count.rate(), bin.interval);
    add(success, count.rate(), approximate_interval(bin, level));
    for (std::size_t run = 0; run < runs.size(); ++run) rewards[run] = runs[run].bin_reward[index];
    std::ranges::sort(rewards);
    add(reward, interquartile_mean(rewards), {quantile(rewards, 0.25), quantile(rewards, 0.75)});
  }
  return {{"ends", std::move(ends)},
          {"success", std::move(success)},
          {"bounds", std::move(bounds)},
          {"reward", std::move(reward)}};
}

std::vector<std::size_t> ascending_set(std::vector<std::size_t> numbers) {
  std::ranges::sort(numbers);
  numbers.erase(std::unique(numbers.begin(), numbers.end()), numbers.end());
  return numbers;
}

// A sample of a large study, which favours what a reader must not miss.
std::vector<std::size_t> configurations_on_page(const std::vector<Validation>& validations,
                                                std::vector<std::size_t> shown) {
  for (std::size_t index = 0; index < validations.size(); ++index) {
    const bool notable = validations[index].verdict == Verdict::violated;
    if (notable && shown.size() < kPageConfigurations / 5) shown.push_back(index);
  }
  for (const std::size_t index : evenly_spaced(validations.size(), kPageConfigurations)) {
    shown.push_back(index);
  }
  return ascending_set(std::move(shown));
}

Json notes_json(const Results& results, const std::vector<Validation>& validations,
                std::size_t shown) {
  Json notes = Json::array();
  if (const std::string note = completeness_note(results); !note.empty()) notes.push_back(note);
  if (shown < validations.size()) {
    notes.push_back(
        fmt::format("This page shows {} of the {} configurations; twirl report --csv lists all.",
                    shown, validations.size()));
  }
  const auto disagreements = std::ranges::count(validations, false, &Validation::agrees);
  if (disagreements > 0) {
    notes.push_back(fmt::format(
        "Measured success disagrees with the exact figures in {} of the configurations; twirl "
        "validate names them.",
        disagreements));
  }
  return notes;
}

}  // namespace

Report study_report(const std::string& title, const Results& results, double level,
                    const std::optional<std::vector<std::size_t>>& maps) {
  const std::vector<std::size_t> asked = ascending_set(maps.value_or(std::vector<std::size_t>{}));
  if (!asked.empty() && asked.back() >= results.configurations.size()) {
    throw InputError(fmt::format("{}: there is no configuration {}; they are numbered 0 to {}",
                                 title, asked.back(), results.configurations.size() - 1));
  }
  const std::vector<Validation> validations = validate(results, level);
  Report report;
  std::map<std::string_view, std::size_t> verdicts;
  for (std::size_t index = 0; index < validations.size(); ++index) {
    add_summary_row(report.table, results, index, validations[index], level);
    ++verdicts[name_of(validations[index].verdict)];
  }

  const std::vector<std::size_t> shown = configurations_on_page(validations, asked);
  Sheet table{report.table.columns};
  Json configurations = Json::array();
  for (const std::size_t index : shown) {
    const Configuration& configuration = results.study.configurations[index];
    table.rows.push_back(report.table.rows[index]);
    Json entry = identity_json(results.study, index);
    entry["relaxed"] = configuration.deadlines == Deadlines::relaxed;
    entry["curves"] = curves_json(results.configurations[index].runs, validations[index], level);
    configurations.push_back(std::move(entry));
  }

  const std::string& text = results.study.source.text;
  report.html = render_page(
      title, table,
      {{"kind", "study"},
       {"level", level},
       {"runs", results.runs_finished},
       {"verdicts", verdicts},
       {"notes", notes_json(results, validations, shown.size())},
       {"study", text.substr(0, kPageStudyBytes) +
                     (text.size() > kPageStudyBytes ? "\n... (the result file has the rest)" : "")},
       {"configurations", std::move(configurations)},
       {"maps", maps_json(results, maps ? asked : affordable_maps(results, shown))}});
  return report;
}

}  // namespace twirl
