#include "engine/learn/definition.h"

#include "engine/learn/settings.h"

namespace twirl {

// In each layer a run takes a step for each episode, and an evaluation at worst passes on the
// chance of every state to each of its neighbours, which costs about a tenth of a step.
bool AgentDefinition::cheap_to_evaluate(const Product& product,
                                        const LearningSettings& settings) const {
  return 4 * std::uint64_t{product.states()} + product.neighbour.size() <= settings.episodes;
}

}  // namespace twirl
