// Builds what a study's configurations need, sharing whatever they have in common.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "engine/learn/learner.h"
#include "engine/study/study.h"
#include "engine/verify/assessment.h"

namespace twirl {

// Upper estimates, in bytes.
struct MemoryEstimate {
  std::uint64_t product = 0;  // world and product, shared by configurations with the same product
  std::uint64_t shield = 0;   // held while a Shield or Learner of the configuration lives
  std::uint64_t scratch = 0;  // more, while it is being built or assessed
  std::uint64_t run = 0;      // for each run in flight
};

// Its functions use OpenMP, so call them from one thread and never inside a oneTBB task. It keeps
// the latest product and shield only, so visit configurations in order.
class StageCache {
 public:
  explicit StageCache(const Study& study);
  ~StageCache();

  std::shared_ptr<const Product> product(std::size_t configuration);
  std::shared_ptr<const Shield> shield(std::size_t configuration);
  std::shared_ptr<const Learner> learner(std::size_t configuration);
  const Distances& distances(std::size_t configuration);  // valid until the next call
  Assessment assess(std::size_t configuration);

  // Builds the product, but nothing that grows with the horizon.
  MemoryEstimate memory(std::size_t configuration);

  // The same, but throws InputError if the configuration cannot be built and assessed in memory.
  MemoryEstimate require_memory(std::size_t configuration);

 private:
  struct Cache;
  const Study& study_;
  std::uint64_t memory_limit_;
  std::unique_ptr<Cache> cache_;
};

}  // namespace twirl
