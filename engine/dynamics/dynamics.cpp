#include "engine/dynamics/dynamics.h"

#include "engine/product/shapes.h"

namespace twirl {

Dynamics::Dynamics(const Product& product) : product_(product) {
  model_.lower = product.world->probability.data();
  lay_out(std::array{std::span<const double>(product.world->probability)});
}

Dynamics::Dynamics(const Product& product, Knowledge knowledge)
    : product_(product), knowledge_(std::move(knowledge)) {
  model_.lower = knowledge_.lower.data();
  model_.upper = knowledge_.upper.empty() ? nullptr : knowledge_.upper.data();
  model_.uncertain = true;
  lay_out(std::array{std::span<const double>(knowledge_.lower)});
}

void Dynamics::lay_out(std::span<const std::span<const double>> bounds) {
  std::array<std::vector<StateId>, 2> states;
  for (StateId state = 0; state < product_.states(); ++state) {
    shift_.push_back(product_.transition_shift(state));
    states[product_.decided(state) ? 1 : 0].push_back(state);
  }
  model_.first_choice = product_.first_choice.data();
  model_.first_transition = product_.first_transition.data();
  model_.successor = product_.successor.data();
  model_.shift = shift_.data();
  const std::vector<std::uint32_t> shapes = classify_shapes(product_, bounds);
  for (std::size_t part = 0; part < states.size(); ++part) {
    open_then_decided_[part] = lay_out_blocks(product_, model_, shapes, std::move(states[part]));
  }
}

std::span<const BlockLayout> Dynamics::parts(const kernels::Backup& backup) const {
  return std::span(open_then_decided_).first(backup.reward != nullptr ? 2 : 1);
}

void Dynamics::back_up(const kernels::Backup& backup) const {
  for (const BlockLayout& part : parts(backup)) {
    kernels::back_up(model_,
                     {part.blocks, part.irregular, part.instructions.data(), part.slots.data(),
                      part.weights.data(), part.gathers.data()},
                     backup);
  }
}

void Dynamics::back_up_reference(const kernels::Backup& backup) const {
  for (const BlockLayout& part : parts(backup)) {
    kernels::back_up_reference(model_, part.states, backup);
  }
}

}  // namespace twirl
