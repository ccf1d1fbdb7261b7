// The page's shell, and the data that its scripts in page/ read.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "engine/pipeline/json.h"
#include "engine/report/sheet.h"
#include "engine/results/results.h"

namespace twirl {

// page/report.html with its style and scripts in place. CMake writes the definition.
std::string_view page_template();

// Adds the title, the version and the table to `data`, and puts that in the template.
std::string render_page(const std::string& title, const Sheet& table, Json data);

// At most `most` of the numbers under `count`, evenly spaced from the first to the last.
std::vector<std::size_t> evenly_spaced(std::size_t count, std::size_t most);

// Those of the candidate configurations whose maps can be drawn in seconds, and at least one.
std::vector<std::size_t> affordable_maps(const Results& results,
                                         const std::vector<std::size_t>& candidates);

// The worlds, trajectories and shields of these configurations, given in ascending order.
Json maps_json(const Results& results, const std::vector<std::size_t>& chosen);

}  // namespace twirl
