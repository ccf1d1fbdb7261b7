#pragma once

#include "engine/cli/command.h"
#include "engine/results/protect.h"

namespace twirl::cli {

// For protect_outputs.
inline Option force_option(bool* force) {
  return {"--force", "Replace an output even if it is a result file or a study", force};
}

}  // namespace twirl::cli
