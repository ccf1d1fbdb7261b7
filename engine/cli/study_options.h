// The arguments of every command that works on a study file without learning.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/cli/command.h"
#include "engine/study/study.h"

namespace twirl::cli {

struct StudyOptions {
  std::string path;
  std::vector<std::string> overrides;
  std::optional<std::uint64_t> threads;

  // These options, then `others`.
  std::vector<Option> with(std::vector<Option> others);

  unsigned checked_threads() const;  // 0 if not given

  // Prints the study's warnings, and sets the number of OpenMP threads.
  Study load() const;

  std::vector<std::filesystem::path> inputs(const Study& study) const;  // it and the files it reads
};

void print_warnings(const Study& study);

}  // namespace twirl::cli
