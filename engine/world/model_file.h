// Readers for the files of model checkers. Labels become propositions, the label `init` gives the
// start, and a state with no choice gets a self-loop and the label `deadlock`.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "engine/world/files.h"
#include "engine/world/world.h"

namespace twirl {

struct ModelOptions {
  std::optional<std::string>
      reward;                // a reward model's name, or "none"; needed if there are several
  bool start_given = false;  // the caller will set the start, so `init` need not
  // Explicit files, in place of those found beside the .tra file.
  std::optional<std::string> labels, state_rewards, transition_rewards;
};

// Storm's direct encoding, of an MDP or a DTMC, with probabilities or intervals.
World read_drn(std::string_view bytes, std::string_view name, const ModelOptions& options,
               std::vector<std::string>& warnings);

// PRISM's explicit files (.tra and its companions, or one .pexp), and Storm's dialect of them.
World read_prism(Files& files, const std::string& name, const ModelOptions& options,
                 std::vector<std::string>& warnings);

// Either of those, by the name's ending. Warns of labels and rewards beside it that are not used.
World read_model(Files& files, const std::string& name, const ModelOptions& options,
                 std::vector<std::string>& warnings);

}  // namespace twirl
