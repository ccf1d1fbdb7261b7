// Finds the parts of an explicit model: files beside the .tra file, or sections of one .pexp file.
#pragma once

#include <deque>

#include "engine/base/text.h"
#include "engine/world/companions.h"
#include "engine/world/model_file.h"

namespace twirl {

class PrismParts {
 public:
  PrismParts(Files& files, const std::string& name, const ModelOptions& options,
             std::vector<std::string>& warnings);
  PrismParts(const PrismParts&) = delete;
  PrismParts& operator=(const PrismParts&) = delete;

  std::optional<Lines> transitions;  // always there
  std::optional<Lines> labels;
  std::optional<Lines> state_rewards;  // of the chosen reward model
  std::optional<Lines> transition_rewards;

 private:
  struct RewardModel {
    std::string name;
    std::optional<Lines> on_states;
    std::optional<Lines> on_transitions;
  };

  Lines open(const std::string& name);
  void split_sections(Lines lines);
  void pass_over(const Lines& section);
  void open_companions(const Companions& companions);

  Files& files_;
  std::vector<std::string>& warnings_;
  std::deque<std::string> texts_;  // what the Lines point into
  std::vector<RewardModel> rewards_;
};

}  // namespace twirl
