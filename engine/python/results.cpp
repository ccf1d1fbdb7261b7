#include <fmt/core.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <array>

#include "engine/base/atomic_file.h"
#include "engine/base/error.h"
#include "engine/python/work.h"
#include "engine/report/report.h"
#include "engine/results/protect.h"
#include "engine/results/result_file.h"
#include "engine/stats/validation.h"

namespace twirl::python {
namespace {

using namespace nb::literals;
using Path = std::filesystem::path;
using Maps = std::optional<std::vector<std::size_t>>;

void check_result_file(const Path& path, Work& work) {
  work.compute([&] {
    std::error_code ignored;
    if (!exists(path, ignored) && is_directory(pieces_folder(path), ignored)) {
      throw InputError(
          fmt::format("{} is unfinished; run its study again to go on", path.string()));
    }
    const ResultFile file(path);
  });
}

std::string validate_file(const Path& path, double level, Work& work) {
  return work.compute([&] {
    const Results results = read_results(path);
    for (const std::string& warning : results.warnings) work.warn(warning);
    if (const std::string note = completeness_note(results); !note.empty()) work.warn(note);
    return validation_json(results, validate(results, level), level);
  });
}

// An empty path is an output that was not asked for.
void write_report(const Path& path, const std::array<Path, 3>& outputs, double level,
                  const Maps& maps, bool force, Work& work) {
  work.compute([&] {
    protect_outputs({outputs.begin(), outputs.end()}, {path}, force);
    std::array<std::optional<AtomicFile>, 3> files;
    for (std::size_t i = 0; i < files.size(); ++i) {
      if (!outputs[i].empty()) files[i].emplace(outputs[i]);
    }
    const Report report = make_report(path, {level, maps});
    for (const std::string& warning : report.warnings) work.warn(warning);
    const std::array<std::string_view, 3> texts{report.html, report.csv, report.latex};
    for (std::size_t i = 0; i < files.size(); ++i) {
      if (files[i]) files[i]->write(texts[i]);
    }
    for (std::optional<AtomicFile>& file : files) {
      if (file) file->commit();
    }
  });
}

std::string plotted_numbers(const Path& path, double level, const Maps& maps,
                            const std::optional<std::vector<std::uint64_t>>& runs, Work* watched) {
  Work alone(0);
  return (watched != nullptr ? *watched : alone).compute([&] {
    return report_json(path, {level, maps, runs});
  });
}

}  // namespace

void bind_results(nb::module_& module) {
  module.attr("DEFAULT_LEVEL") = kDefaultLevel;
  module.def("check_result_file", &check_result_file, "path"_a, "work"_a);
  module.def("validation_json", &validate_file, "path"_a, "level"_a, "work"_a);
  module.def("write_report", &write_report, "path"_a, "outputs"_a, "level"_a, "maps"_a.none(),
             "force"_a, "work"_a);
  module.def("report_json", &plotted_numbers, "path"_a, "level"_a = kDefaultLevel,
             "maps"_a = nb::none(), "runs"_a = nb::none(), "work"_a = nb::none());
}

}  // namespace twirl::python
