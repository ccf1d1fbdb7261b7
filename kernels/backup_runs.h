// The layout that the kernels of backup_figures.h and backup_prices.h read. Each state has a vector
// of values, one lane for each of several inductions, at its place: an offset in doubles.
#pragma once

#include <cstdint>

#include "kernels/backup_programs.h"

namespace twirl::kernels {

// A decided state's probabilities never change, and acceptance opens the latch.
enum class TaskStatus : std::uint32_t { open, rejected, accepted };

// States whose actions differ only in which of their common successors each favours. The best
// action is then the one that favours the best successor, so only that one need be valued.
struct UniformRun {
  double floor = 0, term = 0;  // true dynamics: each successor's weight, and the favourite's extra
  double rest = 0, lower = 0;  // interval dynamics: the lowest successor's, and the favourite's
  double reward = 0;
  Action actions = 0;  // at least 2
  TaskStatus status = TaskStatus::open;
  // In RunModel::words each state has its place, its first choice, and each favourite's place.
  std::size_t first_word = 0;
  std::uint32_t states = 0;

  auto operator<=>(const UniformRun&) const = default;
};

// Any other state.
struct GeneralState {
  std::size_t first_word = 0;  // the place of its neighbour in each slot
  std::uint32_t place = 0;
  ChoiceId first_choice = 0;
  std::uint32_t first_reward = 0;
  std::uint32_t true_program = 0;
  std::uint32_t worst_program = 0;
  TaskStatus status = TaskStatus::open;
};

struct RunModel {
  ProgramView truth;
  ProgramView worst;
  const std::uint32_t* words = nullptr;
  const double* rewards = nullptr;
};

}  // namespace twirl::kernels
