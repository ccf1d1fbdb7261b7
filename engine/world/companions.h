// The files beside a model that hold its labels and rewards, told apart by their names.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/world/model_file.h"

namespace twirl {

struct RewardFiles {
  std::string name;  // what the files' names add to the model's
  std::optional<std::string> on_states, on_transitions;
};

struct Companions {
  std::optional<std::string> labels;
  std::vector<RewardFiles> rewards;  // in the order that world.reward counts
};

// Those of a .tra file, less the kinds that `options` names itself.
Companions find_companions(const Files& files, const std::string& model,
                           const ModelOptions& options);

// Warns of files beside `model` that look like labels or rewards, are not `used`, and belong to no
// other model there.
void warn_of_unused_files(const Files& files, const std::string& model, const Companions& used,
                          const ModelOptions& options, std::vector<std::string>& warnings);

}  // namespace twirl
