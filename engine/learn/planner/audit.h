// Watches a planner's mixtures from outside, with the true dynamics that the planner never sees.
#pragma once

#include "engine/learn/planner/planner.h"

namespace twirl {

class MixtureAudit {
 public:
  MixtureAudit(const RunSetup& setup, std::function<void()> each_layer)
      : setup_(setup), each_layer_(std::move(each_layer)) {}

  // Once the planner has settled where the episode begins.
  void count_episode(const Planner& planner, Position at);

  void write(RunRecord& record) const;

 private:
  std::vector<double> true_success(const PlannedPolicy& policy) const;

  const RunSetup& setup_;
  std::function<void()> each_layer_;
  std::uint64_t plan_ = 0;
  std::vector<std::vector<double>> success_;  // per policy of that plan, once it is needed
  double least_certificate_ = 1, least_success_ = 1;
  std::uint64_t unattempted_ = 0;
};

}  // namespace twirl
