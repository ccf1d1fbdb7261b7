#include "engine/cli/study_options.h"

#include <fmt/core.h>
#include <omp.h>

#include "engine/base/cores.h"
#include "engine/base/error.h"
#include "engine/base/machine.h"

namespace twirl::cli {

std::vector<Option> StudyOptions::with(std::vector<Option> others) {
  others.insert(others.begin(),
                {{"STUDY", "The study file", &path, true},
                 {"--set", "Override a key: section.key=value", &overrides},
                 {"--threads", "Threads (default: the cores that this job may use)", &threads}});
  return others;
}

unsigned StudyOptions::checked_threads() const {
  if (threads == 0U || threads > kMostThreads) {
    throw InputError(fmt::format("--threads takes 1 to {}, not {}", kMostThreads, *threads));
  }
  return threads.value_or(0);
}

void print_warnings(const Study& study) {
  for (const std::string& warning : study.warnings) fmt::print(stderr, "warning: {}\n", warning);
}

Study StudyOptions::load() const {
  omp_set_num_threads(static_cast<int>(threads ? checked_threads() : default_threads()));
  Study study = load_study(path, overrides);
  print_warnings(study);
  return study;
}

std::vector<std::filesystem::path> StudyOptions::inputs(const Study& study) const {
  std::vector<std::filesystem::path> paths{path};
  for (const auto& file : study.source.files) paths.push_back(paths[0].parent_path() / file.first);
  return paths;
}

}  // namespace twirl::cli
