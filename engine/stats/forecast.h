// How many seeds would settle an inconclusive validation.
#pragma once

#include <optional>

#include "engine/stats/validation.h"

namespace twirl {

// What one configuration's tests ask, and the share of the level that each may spend.
struct TestPlan {
  double pr_des = 0;
  double risk = 0;  // that a run's learned knowledge is wrong
  double overall_level = 0;
  double bin_level = 0;  // also for each end of a bin's interval
};

// Absent if the limit on runs would not be enough.
std::optional<Forecast> forecast_seeds(const Validation& validation, const TestPlan& plan);

}  // namespace twirl
