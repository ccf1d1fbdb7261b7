// Takes allowed actions uniformly, and learns nothing.
#include <utility>

#include "engine/learn/plain_agent.h"

namespace twirl {
namespace {

class RandomPlay : public AgentDefinition {
 public:
  using AgentDefinition::AgentDefinition;

  RunMemory memory(const Product& /*product*/, Step /*horizon*/, const ShieldSettings& /*shield*/,
                   const LearningSettings& /*settings*/) const override {
    return {};
  }

  std::unique_ptr<const Runner> prepare(RunSetup setup) const override {
    return uniform_runner(std::move(setup));
  }
};

}  // namespace

const AgentDefinition& random_agent() {
  static const RandomPlay definition({.name = "random", .learns = false});
  return definition;
}

}  // namespace twirl
