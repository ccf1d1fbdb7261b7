#pragma once

#include <string>

#include "engine/results/summary.h"

namespace twirl::cli {

// Success and returns for each configuration that has runs, and advice where a return falls short.
std::string summary_table(const Outcome& outcome);

}  // namespace twirl::cli
