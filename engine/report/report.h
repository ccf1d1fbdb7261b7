// A report on a result or scale file. docs/report.md describes what it shows. Every plotted number
// and label is computed here, into one JSON object that page/ and twirl_rl.plot both draw.
//
// Drawing a map rebuilds its shield, so these use OpenMP as a StageCache does.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "engine/stats/validation.h"

namespace twirl {

struct ReportOptions {
  double level = kDefaultLevel;
  // The configurations whose map and shield are drawn; by default, as many as are cheap.
  std::optional<std::vector<std::size_t>> maps;
  // The runs to cover, by their number in the study; by default, all that have finished.
  std::optional<std::vector<std::uint64_t>> runs;
};

struct Report {
  std::string html;  // self-contained; it samples the configurations of a large study
  std::string csv;
  std::string latex;
  std::vector<std::string> warnings;  // of damaged or missing runs
};

Report make_report(const std::filesystem::path& file, const ReportOptions& options = {});

// The plotted numbers and labels, for every configuration.
std::string report_json(const std::filesystem::path& file, const ReportOptions& options = {});

}  // namespace twirl
