// Intervals that narrow with what a run has seen, and hold at all times together.
#pragma once

#include <utility>

#include "engine/learn/planner/estimate.h"

namespace twirl {

// The p that `hits` in `tries` leave open: Robbins' (1970) beta-binomial confidence sequence, with
// Jeffreys' prior. The true p ever leaves it with probability at most exp(-log_odds). Its ends are
// rounded outwards to multiples of 2^-24.
std::pair<double, double> confidence_interval(std::uint64_t hits, std::uint64_t tries,
                                              double log_odds);

class LearnedKnowledge {
 public:
  // Some interval ever misses its true probability with probability at most `risk`, if the given
  // ones do not. `world` and `given` must outlive it.
  LearnedKnowledge(const World& world, const Knowledge& given, double risk);

  const Knowledge& narrow(const WorldEstimate& estimate);

 private:
  void reset(ChoiceId choice);

  const World& world_;
  const Knowledge& given_;
  double log_odds_;
  Knowledge known_;
  std::vector<std::uint64_t> tries_used_;  // per choice
};

}  // namespace twirl
