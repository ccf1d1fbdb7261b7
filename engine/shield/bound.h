// Lemma 1's lower bound on the probability that GO accepts within k steps from distance d:
//   B(k, d) = P[ Binomial(k, epsilon) <= floor((k - d) / (1 + delta)) ].
#pragma once

#include <cstdint>
#include <optional>
#include <vector>

#include "engine/shield/distances.h"

namespace twirl {

struct Bound {
  double epsilon = 0;
  std::optional<Distance> max_increase = 1;  // delta; if unbounded, no slip can be afforded

  // 0 where steps < distance.
  double operator()(Step steps, Distance distance) const;

  // For each k below `count`, how many distances 0, 1, ... have d <= k and scale * B(k, d) >=
  // pr_des.
  std::vector<std::int32_t> distances_within(Step count, double pr_des, double scale = 1) const;
};

}  // namespace twirl
