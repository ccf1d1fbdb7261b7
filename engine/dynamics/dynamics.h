// A product's true or interval dynamics, laid out for backward induction.
#pragma once

#include <array>
#include <vector>

#include "engine/dynamics/intervals.h"
#include "engine/product/product.h"
#include "kernels/backup.h"

namespace twirl {

// The arrays behind kernels::BlockedStates.
struct BlockLayout {
  std::vector<StateId> states;
  std::vector<kernels::Block> blocks;
  std::vector<StateId> irregular;
  std::vector<kernels::Instruction> instructions;
  std::vector<std::uint32_t> slots;
  std::vector<kernels::Weights> weights;
  std::vector<kernels::Indices> gathers;
};

// `shapes` is from classify_shapes, over the model's bounds.
BlockLayout lay_out_blocks(const Product& product, const kernels::CsrModel& model,
                           std::span<const std::uint32_t> shapes, std::vector<StateId> states);

// The product must outlive it.
class Dynamics {
 public:
  explicit Dynamics(const Product& product);              // the true probabilities
  Dynamics(const Product& product, Knowledge knowledge);  // the worst that the knowledge allows
  Dynamics(const Dynamics&) = delete;

  const Product& product() const { return product_; }

  // Without rewards it skips accepting and rejecting states, whose probability never changes.
  void back_up(const kernels::Backup& backup) const;
  void back_up_reference(const kernels::Backup& backup) const;

 private:
  void lay_out(std::span<const std::span<const double>> bounds);
  std::span<const BlockLayout> parts(const kernels::Backup& backup) const;

  const Product& product_;
  Knowledge knowledge_;
  std::vector<TransitionId> shift_;
  kernels::CsrModel model_;
  std::array<BlockLayout, 2> open_then_decided_;
};

}  // namespace twirl
