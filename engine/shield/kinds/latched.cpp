// The paper's pruning with delta as measured, and GO in charge until acceptance once it takes over.
#include "engine/shield/distance_shield.h"

namespace twirl {

const ShieldDefinition& latched_shield() {
  static const DistanceShield definition({.name = "latched", .latches = true});
  return definition;
}

}  // namespace twirl
