// `twirl run`: a sweep that saves as it goes, resumes, and ends in a result file.
#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "engine/results/merge.h"
#include "engine/run/sweep.h"

namespace twirl {

struct Job {
  std::filesystem::path study;
  std::vector<std::string> overrides;
  std::filesystem::path output;
  bool force = false;
  Shard shard;
  double save_interval = 1;  // seconds
  SweepOptions sweep;
};

// Every rank calls it, and the leader gets the outcome. On SIGINT or SIGTERM it saves what is
// finished and ends the process.
std::optional<Outcome> run_job(const Communicator& communicator, const Job& job);

}  // namespace twirl
