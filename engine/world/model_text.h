// What the readers of model files share.
#pragma once

#include <span>

#include "engine/base/text.h"
#include "engine/world/builder.h"
#include "engine/world/model_file.h"

namespace twirl {

// Warns of an empty file, and of a guessed code page outside the comments.
std::string decode_model(std::string_view bytes, std::string_view name,
                         std::string_view comment_mark, std::vector<std::string>& warnings);

// A number, a fraction or an interval.
struct ModelValue {
  double lower = 0;
  double upper = 0;
  bool interval = false;
};

// These fail at the current line, calling what they expected `role`.
ModelValue read_value(std::string_view text, const Lines& lines, std::string_view role);
double read_reward(std::string_view text, const Lines& lines);
std::uint64_t read_count(std::string_view text, const Lines& lines, std::string_view role);
StateId read_state(std::string_view text, const Lines& lines, std::uint64_t states);

// Like take_word, but blanks inside brackets or double quotes do not end the field.
std::string_view take_field(std::string_view& text);
std::string_view unquoted(std::string_view field);

// The position in `names` of the reward model to use, if any. A number from 1 names one too, and
// then a warning says which it is. `reordered`: the file may not list them in the model's order.
std::optional<std::size_t> choose_reward(std::span<const std::string> names,
                                         const ModelOptions& options, std::string_view file,
                                         bool reordered, std::vector<std::string>& warnings);

// Fails at the current line if `type` is one of the kinds of model that Storm and PRISM have
// besides MDPs and DTMCs.
void refuse_other_model_type(std::string_view type, const Lines& lines);

// A builder that knows the conventions of `init` and `deadlock`, and the line of the open choice.
class ModelBuilder {
 public:
  explicit ModelBuilder(std::string_view file) : file_(file) { builder_.keep_random_rewards(); }

  void add_state(std::uint64_t line, double reward);
  void add_choice(std::uint64_t line, std::string_view name, double reward);
  void add_transition(std::uint64_t line, StateId successor, const ModelValue& value,
                      double reward);
  void add_label(const Lines& lines, std::string_view name, std::optional<StateId> state);
  StateId states() const { return builder_.states(); }

  World finish(const ModelOptions& options, std::vector<std::string>& warnings);

 private:
  void end_choice();
  void end_state();

  WorldBuilder builder_;
  std::string_view file_;
  std::uint64_t choice_line_ = 0;  // 0 until the open state has a choice
  std::vector<ModelValue> row_;    // of the open choice
  std::uint64_t rescaled_ = 0;     // choices whose probabilities were coarsely rounded
  std::uint64_t first_rescaled_line_ = 0;
  double first_rescaled_sum_ = 0;
  std::vector<StateId> deadlocks_;
  std::vector<StateId> initial_;
};

}  // namespace twirl
