#pragma once

#include <cstdint>
#include <map>
#include <vector>

#include "engine/results/output.h"

namespace twirl {

// Saves runs that are read from a result file as pieces of an output, in any order.
class RunCopier {
 public:
  explicit RunCopier(Output& output) : output_(output) {}

  // `index` counts from the configuration's first seed.
  void add(std::uint64_t configuration, std::uint64_t index, const Figures& figures,
           const RunRecord& run);
  void flush();

 private:
  Output& output_;
  std::vector<Batch> batches_;                   // their bytes lack the leading count
  std::map<std::uint64_t, std::size_t> latest_;  // each configuration's batch
  std::size_t bytes_ = 0;
};

}  // namespace twirl
