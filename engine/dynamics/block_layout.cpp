// Groups states into blocks of eight for the backup kernel. States of one shape share a program
// and gather each neighbour once. The rest are sorted by size and padded with terms of weight 0.
#include <algorithm>
#include <unordered_map>

#include "engine/dynamics/dynamics.h"

namespace twirl {
namespace {

using kernels::kBlockStates;

// States are regrouped within stretches whose values fit in L2 together.
constexpr std::size_t kStretch = 16384;

bool counts_up(const kernels::Indices& indices) {
  return std::ranges::adjacent_find(indices.lane, [](auto a, auto b) { return b != a + 1; }) ==
         std::end(indices.lane);
}

class BlockWriter {
 public:
  BlockWriter(const Product& product, const kernels::CsrModel& model, BlockLayout& layout)
      : product_(product), model_(model), layout_(layout) {}

  void add_alike(std::span<const StateId> states, std::uint32_t shape) {
    kernels::Block block = begin_block(states);
    const StateId model_state = states.front();
    block.gathers =
        product_.first_neighbour[model_state + 1] - product_.first_neighbour[model_state];
    if (!fits(block, states)) return;
    for (std::uint32_t slot = 0; slot < block.gathers; ++slot) {
      add_gather(block, [&](StateId state) {
        return product_.neighbour[product_.first_neighbour[state] + slot];
      });
    }
    block.consecutive =
        std::ranges::all_of(std::span(layout_.gathers).last(block.gathers), counts_up);
    const auto [program, fresh] = programs_.try_emplace(shape, block.first_instruction);
    block.first_instruction = program->second;
    for (Action action = 0; fresh && action < block.instructions; ++action) {
      const auto [first, count] = row(model_state, action);
      add_instruction(block, action,
                      std::span(&product_.slot[first + model_.shift[model_state]], count));
    }
    layout_.blocks.push_back(block);
  }

  void add_mixed(std::span<const StateId> states) {
    kernels::Block block = begin_block(states);
    std::vector<std::vector<std::uint32_t>> slots(block.instructions);
    for (Action action = 0; action < block.instructions; ++action) {
      TransitionId widest = 0;
      for (const StateId state : states) widest = std::max(widest, row(state, action).second);
      while (slots[action].size() < widest) slots[action].push_back(block.gathers++);
    }
    if (!fits(block, states)) return;
    for (Action action = 0; action < block.instructions; ++action) {
      for (TransitionId term = 0; term < slots[action].size(); ++term) {
        add_gather(block, [&](StateId state) {
          const auto [first, count] = row(state, action);
          return product_.successor[first + std::min(term, count - 1)];
        });
      }
      add_instruction(block, action, slots[action]);
    }
    layout_.blocks.push_back(block);
  }

 private:
  // First transition and count. A state with fewer actions repeats its last.
  std::pair<TransitionId, TransitionId> row(StateId state, Action action) const {
    const ChoiceId choice =
        product_.first_choice[state] + std::min(action, product_.actions(state) - 1);
    const TransitionId first = product_.first_transition[choice];
    return {first, product_.first_transition[choice + 1] - first};
  }

  kernels::Block begin_block(std::span<const StateId> states) const {
    kernels::Block block{};
    for (std::size_t lane = 0; lane < kBlockStates; ++lane) {
      const StateId state = states[std::min(lane, states.size() - 1)];
      block.state.lane[lane] = state;
      block.first_choice.lane[lane] = product_.first_choice[state];
      block.actions.lane[lane] = product_.actions(state);
      block.instructions = std::max(block.instructions, product_.actions(state));
    }
    block.first_instruction = layout_.instructions.size();
    block.first_gather = layout_.gathers.size();
    return block;
  }

  bool fits(const kernels::Block& block, std::span<const StateId> states) {
    if (block.instructions <= kernels::kBlockActions && block.gathers <= kernels::kBlockSlots) {
      return true;
    }
    layout_.irregular.insert(layout_.irregular.end(), states.begin(), states.end());
    return false;
  }

  void add_gather(const kernels::Block& block, const auto& successor_of) {
    std::ranges::transform(block.state.lane, layout_.gathers.emplace_back().lane, successor_of);
  }

  void add_instruction(const kernels::Block& block, Action action,
                       std::span<const std::uint32_t> slots) {
    kernels::Instruction instruction;
    instruction.first_weight = layout_.weights.size();
    instruction.first_slot = layout_.slots.size();
    kernels::Weights assigned{};
    for (TransitionId term = 0; term < slots.size(); ++term) {
      kernels::Weights weights{};
      for (std::size_t lane = 0; lane < kBlockStates; ++lane) {
        const StateId state = block.state.lane[lane];
        const auto [first, count] = row(state, action);
        if (term < count) weights.lane[lane] = model_.lower[first + term + model_.shift[state]];
        assigned.lane[lane] += weights.lane[lane];
      }
      if (std::ranges::max(weights.lane) == 0) continue;
      layout_.weights.push_back(weights);
      layout_.slots.push_back(slots[term]);
      ++instruction.terms;
    }
    if (model_.uncertain) {
      std::ranges::transform(assigned.lane, layout_.weights.emplace_back().lane,
                             [](double sum) { return std::max(0.0, 1 - sum); });
      instruction.support = slots.size();
      instruction.same_support = action > 0 && std::ranges::equal(slots, last_support_) ? 1 : 0;
      last_support_.assign(slots.begin(), slots.end());
      layout_.slots.insert(layout_.slots.end(), slots.begin(), slots.end());
    }
    layout_.instructions.push_back(instruction);
  }

  const Product& product_;
  const kernels::CsrModel& model_;
  BlockLayout& layout_;
  std::unordered_map<std::uint32_t, std::uint32_t> programs_;  // by shape
  std::vector<std::uint32_t> last_support_;
};

template <typename Visit>
void for_each_chunk(std::span<StateId> states, std::size_t size, Visit visit) {
  for (std::size_t i = 0; i < states.size(); i += size) {
    visit(states.subspan(i, std::min(size, states.size() - i)));
  }
}

}  // namespace

BlockLayout lay_out_blocks(const Product& product, const kernels::CsrModel& model,
                           std::span<const std::uint32_t> shapes, std::vector<StateId> states) {
  BlockLayout layout;
  layout.states = states;
  // Upper bounds that bind need each choice's successors in order of value, which lanes cannot
  // share.
  if (model.upper != nullptr) {
    layout.irregular = std::move(states);
    return layout;
  }
  BlockWriter writer(product, model, layout);
  const auto shape_of = [&](StateId state) { return shapes[state]; };
  const auto size_of = [&](StateId state) {
    const ChoiceId first = product.first_choice[state], last = product.first_choice[state + 1];
    return std::tuple(last - first,
                      product.first_transition[last] - product.first_transition[first],
                      shapes[state]);
  };
  for_each_chunk(states, kStretch, [&](std::span<StateId> stretch) {
    std::ranges::stable_sort(stretch, {}, shape_of);
    std::vector<StateId> mixed;
    for (auto begin = stretch.begin(); begin != stretch.end();) {
      const auto end = std::ranges::upper_bound(begin, stretch.end(), shapes[*begin], {}, shape_of);
      for_each_chunk({begin, end}, kBlockStates, [&](std::span<StateId> group) {
        // Empty lanes cost less than a mixed block's gathers if choices share their successors.
        const StateId state = group.front();
        const std::size_t neighbours =
            product.first_neighbour[state + 1] - product.first_neighbour[state];
        if (group.size() * std::get<1>(size_of(state)) >= (kBlockStates - 2) * neighbours) {
          writer.add_alike(group, shapes[state]);
        } else {
          mixed.insert(mixed.end(), group.begin(), group.end());
        }
      });
      begin = end;
    }
    std::ranges::stable_sort(mixed, {}, size_of);
    for_each_chunk(mixed, kBlockStates, [&](std::span<StateId> group) { writer.add_mixed(group); });
  });
  return layout;
}

}  // namespace twirl
