// A result file in memory. docs/result-file.md gives its layout on disk.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "engine/learn/record.h"
#include "engine/study/study.h"
#include "engine/verify/figures.h"

namespace twirl {

struct ConfigurationResults {
  Figures figures;              // not computed if there are no runs
  std::vector<RunRecord> runs;  // the finished ones, by ascending seed
};

struct Results {
  Study study;                                       // loaded from the copy in the file
  std::vector<ConfigurationResults> configurations;  // one for each of the study's
  std::uint64_t runs_planned = 0;
  std::uint64_t runs_finished = 0;    // fewer in a shard or an unfinished study
  std::vector<std::string> warnings;  // damaged pieces, whose runs are left out
};

// Reads a result file, or what an unfinished `twirl run -o path` has saved so far. Throws
// InputError with one plain message for a truncated, foreign or newer file.
Results read_results(const std::filesystem::path& path);

}  // namespace twirl
