#pragma once

#include <twirl/twirl.h>

#include "engine/learn/definition.h"

namespace twirl {

// A user's ShieldedMdp::Agent as a kind of agent. It must outlive the runs.
class OutsideAgentDefinition : public AgentDefinition {
 public:
  explicit OutsideAgentDefinition(ShieldedMdp::AgentFactory make_agent);

  RunMemory memory(const Product& product, Step horizon, const ShieldSettings& shield,
                   const LearningSettings& learning) const override;
  std::unique_ptr<const Runner> prepare(RunSetup setup) const override;

 private:
  ShieldedMdp::AgentFactory make_agent_;
};

}  // namespace twirl
