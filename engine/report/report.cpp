#include "engine/report/report.h"

#include <utility>

#include "engine/report/contents.h"

namespace twirl {

Report make_report(const std::filesystem::path& file, const ReportOptions& options) {
  const std::string title = file.filename().string();
  if (is_scale_file(file)) return scale_report(title, read_scale_file(file));
  Results results = read_results(file);
  std::vector<std::string> warnings = results.warnings;
  if (std::string note = completeness_note(results); !note.empty()) {
    warnings.push_back(std::move(note));
  }
  Report report = study_report(title, std::move(results), options);
  report.warnings = std::move(warnings);
  return report;
}

std::string report_json(const std::filesystem::path& file, const ReportOptions& options) {
  const std::string title = file.filename().string();
  return json_text(is_scale_file(file) ? scale_json(title, read_scale_file(file))
                                       : study_json(title, read_results(file), options));
}

}  // namespace twirl
