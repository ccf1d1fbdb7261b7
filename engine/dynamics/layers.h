// The steps of backward induction that need no shield.
#pragma once

#include <vector>

#include "engine/dynamics/dynamics.h"
#include "engine/product/objective.h"

namespace twirl {

struct TwoLayers {
  explicit TwoLayers(std::vector<double> last) : current(std::move(last)), spare(current) {}

  void step_back(const Dynamics& dynamics, kernels::Backup backup) {
    backup.next = current.data();
    backup.value = spare.data();
    dynamics.back_up(backup);
    current.swap(spare);
  }

  std::vector<double> current, spare;
};

// Per state: `worth` if it is accepting, else 0.
std::vector<double> acceptance(const Product& product, double worth = 1);

// The mean value over `starts`.
double from_start(const Product& product, const std::vector<double>& value);

// The possible start with the least value.
StateId lowest_start(const Product& product, const std::vector<double>& value);

// Per choice, padded as the backup kernel asks.
std::vector<double> expected_rewards(const Product& product, Objective objective);

// The greatest probability of acceptance that any policy can ensure from every possible start,
// with only the choices in the mask row `allowed` if it is given.
double highest_satisfaction(const Dynamics& dynamics, Step horizon,
                            const std::uint8_t* allowed = nullptr);

}  // namespace twirl
