// One self-contained HTML page, and its table. docs/report.md describes what it shows.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "engine/report/sheet.h"
#include "engine/results/results.h"
#include "engine/results/scale_file.h"

namespace twirl {

struct Report {
  std::string html;
  Sheet table;  // every configuration, even where the page has room for a sample only
};

// `maps` numbers the configurations whose map and shield are drawn; by default, as many as are
// cheap. It rebuilds those shields, so it uses OpenMP as a StageCache does.
Report study_report(const std::string& title, const Results& results, double level,
                    const std::optional<std::vector<std::size_t>>& maps = {});

Report scale_report(const std::string& title, const std::vector<ScalePoint>& points);

}  // namespace twirl
