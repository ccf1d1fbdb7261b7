// The pruned time-product: which of the product's choices each time layer allows. Its transitions
// are the product's in every layer, so they are not copied.
#pragma once

#include <memory>
#include <vector>

#include "engine/product/product.h"
#include "engine/shield/choice_masks.h"
#include "engine/shield/distances.h"
#include "engine/shield/settings.h"

namespace twirl {

struct Decision {
  std::vector<Action> allowed;  // ascending, never empty
  bool fallback = false;        // the shield has taken over: no action was kept, or it is latched
  bool latches = false;         // whether the next step is latched, unless it releases the latch
};

struct Shield {
  std::shared_ptr<const Product> product;
  ShieldSettings settings;
  Step horizon = 0;

  ChoiceMasks kept;
  ChoiceMasks fallback;  // what is allowed where nothing is kept, and while latched
  bool latching = false;
  std::vector<std::uint8_t> checkpoint;  // per step, 0 to the horizon
  // Per possible start, indexed by state, if a coin may hand the shield control from step 0: the
  // chance that it does, and the probability of acceptance that this ensures.
  std::vector<double> latch_chance, certified;
  double least_start_value = 0;  // if built from robust values: the least over possible starts

  // For step < horizon.
  Decision decide(Step step, StateId state, bool latched) const;

  // Where a decision that `latches`, or does not, leads on arriving in `state` at `step`.
  StateKey arrive(bool latches, Step step, StateId state) const {
    return view().arrive(latches, step, state, product->accepting(state));
  }

  // Turns step 0's values with the latch open into those before the coin, if there is one.
  void toss_coin(std::vector<double>& free, const std::vector<double>& latched) const;

  kernels::ShieldView view() const {
    return {kept.view(), fallback.view(), latching, checkpoint.data()};
  }
};

// `distances` must have been measured with the same epsilon.
Shield build_shield(std::shared_ptr<const Product> product, const Distances& distances,
                    const ShieldSettings& settings, Step horizon);

}  // namespace twirl
