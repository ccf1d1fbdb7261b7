// Knows the true dynamics, and chooses its start and its actions so as to fail as often as it can.
#include <utility>

#include "engine/learn/plain_agent.h"
#include "engine/verify/induction.h"

namespace twirl {
namespace {

class WorstPlay : public AgentDefinition {
 public:
  using AgentDefinition::AgentDefinition;

  RunMemory memory(const Product& product, Step horizon, const ShieldSettings& /*shield*/,
                   const LearningSettings& /*settings*/) const override {
    return {.shared =
                2 * (horizon + std::uint64_t{1}) * kernels::mask_row_bytes(product.choices())};
  }

  std::unique_ptr<const Runner> prepare(RunSetup setup) const override {
    Adversary worst = find_adversary(setup.environment.shield(), *setup.truth);
    setup.environment = setup.environment.restricted(
        std::make_shared<const Shield>(std::move(worst.policy)), worst.start);
    setup.truth.reset();
    return uniform_runner(std::move(setup));
  }
};

}  // namespace

const AgentDefinition& adversary_agent() {
  static const WorstPlay definition(
      {.name = "adversary", .learns = false, .attains_worst_case = true});
  return definition;
}

}  // namespace twirl
