// Lays a product out for kernels/backup_figures.h, in tasks that threads take one at a time.
#pragma once

#include <vector>

#include "engine/dynamics/dynamics.h"
#include "engine/product/objective.h"
#include "engine/verify/first_steps.h"
#include "kernels/backup_figures.h"

namespace twirl {

struct FigureTask {
  std::vector<kernels::UniformRun> runs;
  std::vector<kernels::GeneralState> states;
  Step first_free = kNone;  // the least of its states' FirstSteps
  Step first_latched = kNone;
};

struct FigureLayout {
  std::vector<FigureTask> tasks;
  std::vector<std::uint32_t> words;
  std::vector<double> rewards;
};

FigureLayout lay_out_figures(const Dynamics& truth, const Dynamics& worst, Objective objective,
                             double gamma, const FirstSteps& first);

}  // namespace twirl
