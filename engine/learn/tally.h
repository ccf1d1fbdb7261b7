// Turns what the kernels count during a run into its record.
#pragma once

#include <vector>

#include "engine/learn/record.h"
#include "engine/learn/settings.h"
#include "engine/product/product.h"
#include "kernels/learn.h"

namespace twirl {

class Tally {
 public:
  // The episode counts at which a run must pause for close(), ascending.
  static std::vector<std::uint64_t> pauses(std::span<const std::uint64_t> edges);

  Tally(const Product& product, Step horizon, const LearningSettings& settings,
        std::span<const std::uint64_t> edges, std::uint64_t seed);

  // A run that counts into this tally.
  kernels::Run begin_run();

  void close(std::uint64_t episodes_done);
  RunRecord take() { return std::move(record_); }

 private:
  std::vector<StateId> trajectory() const;

  const Product& product_;
  double gamma_;
  std::span<const std::uint64_t> edges_;
  std::vector<double> reward_at_;
  std::vector<StateId> path_;
  double bin_reward_ = 0;
  RunRecord record_;
};

}  // namespace twirl
