#include "engine/export/drn.h"

#include <fmt/format.h>

#include <algorithm>

#include "engine/export/time_product.h"
#include "engine/verify/induction.h"

namespace twirl {
namespace {

class DrnWriter {
 public:
  DrnWriter(const Shield& shield, Objective objective)
      : product_(*shield.product),
        layers_(build_time_product(shield)),
        rewards_(expected_rewards(product_, objective)) {}

  ModelSize write(AtomicFile& file) {
    const std::uint64_t loops = layers_.back().key.size();
    ModelSize size{0, loops, loops};
    for (const TimeLayer& layer : layers_) {
      size.states += layer.key.size();
      size.choices += layer.product_choice.size();
      size.transitions += layer.successor.size();
    }
    file.write(
        fmt::format("// A shielded time-product, written by twirl\n@type: MDP\n@parameters\n\n"
                    "@reward_models\nreward\n@nr_states\n{}\n@nr_choices\n{}\n@model\n",
                    size.states, size.choices));
    // Nothing leads into layer 0, so the first start can swap places to become state 0.
    const auto& starts = layers_.front().key;
    const std::size_t start =
        std::ranges::find(starts, StateKey(product_.starts.front(), false)) - starts.begin();
    std::uint64_t first = 0;
    for (Step step = 0; step < layers_.size(); ++step) {
      const std::size_t count = layers_[step].key.size();
      for (std::size_t i = 0; i < count; ++i) {
        const std::size_t swapped = i == 0 ? start : i == start ? 0 : i;
        write_state(step, step == 0 ? swapped : i, first + i, first + count);
        file.write({text_.data(), text_.size()});
        text_.clear();
      }
      first += count;
    }
    return size;
  }

 private:
  bool is_start(StateId state) const {
    return std::ranges::binary_search(product_.world->starts, product_.world_state[state]);
  }

  void write_state(Step step, std::size_t index, std::uint64_t number, std::uint64_t next_layer) {
    const TimeLayer& layer = layers_[step];
    const StateId state = layer.key[index].state();
    const bool last = step + 1 == layers_.size();
    const auto out = fmt::appender(text_);
    fmt::format_to(out, "state {} [0]{}{}{}{}{}\n", number, step == 0 ? " init" : "",
                   step == 0 && is_start(state) ? " start" : "",
                   product_.accepting(state) ? " accepted" : "",
                   layer.key[index].latched() ? " latched" : "", last ? " end" : "");
    fmt::format_to(out, "//[step={} & world={} & automaton={}]\n", step,
                   product_.world_state[state], product_.automaton_state[state]);
    if (last) fmt::format_to(out, "\taction 0 [0]\n\t\t{} : 1\n", number);

    const TransitionId shift = product_.transition_shift(state);
    for (ChoiceId c = layer.first_choice[index]; c < layer.first_choice[index + 1]; ++c) {
      const ChoiceId choice = layer.product_choice[c];
      fmt::format_to(out, "\taction {} [{}]\n", choice - product_.first_choice[state],
                     rewards_[choice]);
      row_.clear();
      TransitionId in_world = product_.first_transition[choice] + shift;
      for (std::uint64_t i = layer.first_transition[c]; i < layer.first_transition[c + 1]; ++i) {
        row_.emplace_back(next_layer + layer.successor[i], product_.world->probability[in_world++]);
      }
      std::ranges::sort(row_);
      for (const auto& [successor, probability] : row_) {
        fmt::format_to(out, "\t\t{} : {}\n", successor, probability);
      }
    }
  }

  const Product& product_;
  std::vector<TimeLayer> layers_;
  std::vector<double> rewards_;
  std::vector<std::pair<std::uint64_t, double>> row_;
  fmt::memory_buffer text_;
};

}  // namespace

ModelSize write_drn(const Shield& shield, Objective objective, AtomicFile& file) {
  return DrnWriter(shield, objective).write(file);
}

}  // namespace twirl
