// Fits a study into memory: its configurations go in waves, each prepared together and then run.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "engine/pipeline/stage_cache.h"
#include "engine/results/runs.h"

namespace twirl {

struct Demand {
  std::uint64_t configuration = 0;
  MemoryEstimate memory;
  bool shares_product = false;  // with the demand before it
};

struct Wave {
  std::vector<std::uint64_t> configurations;  // ascending
  std::vector<std::uint64_t> widths;          // of each: the runs that a thread may have in flight
  unsigned threads = 1;                       // the most that a rank may use
};

std::uint64_t least_memory(const MemoryEstimate& memory);  // to prepare it and hold one run

// `budget` is one rank's, and at least every demand's least_memory.
std::vector<Wave> plan_waves(const std::vector<Demand>& demands, std::uint64_t budget,
                             unsigned threads);

void fields(auto& archive, MaybeConst<Wave> auto& wave) {
  archive(wave.configurations, wave.widths, wave.threads);
}

}  // namespace twirl
