// Certifies whole policies, where the other shields prune actions. A coin before each episode
// closes the latch, so that the safest policy acts until acceptance, just often enough to meet
// Pr_des; in the other episodes the agent is free and counted as failing. An agent that certifies
// policies of its own replaces these two with better ones.
#include <fmt/format.h>

#include <algorithm>

#include "engine/shield/knowledge.h"
#include "engine/shield/mixing.h"
#include "engine/shield/robust_masks.h"

namespace twirl {
namespace {

class MixtureShield : public ShieldDefinition {
 public:
  using ShieldDefinition::ShieldDefinition;

  void build(Shield& shield, const Distances& /*distances*/) const override {
    const Product& product = *shield.product;
    shield.kept = ChoiceMasks::all(product.choices(), shield.horizon);
    const std::vector<double> safest = build_robust_masks(shield, std::nullopt);
    shield.latch_chance.resize(product.states());
    shield.certified.assign(product.states(), 1);
    for (const StateId start : product.possible_starts) {
      if (product.accepting(start)) continue;
      shield.latch_chance[start] = mixing_weight(safest[start], 0, mixing_target(shield.settings));
      shield.certified[start] = shield.latch_chance[start] * safest[start];
    }
  }

  std::uint64_t mask_rows(const Distances& /*distances*/, Step horizon) const override {
    return horizon + std::uint64_t{2} + 192;  // three doubles a state are at most 192 rows' worth
  }

  std::vector<std::string> explain(const Shield& shield,
                                   const Distances& /*distances*/) const override {
    return {fmt::format("from a possible start even the safest policy ensures only {}",
                        spell_probability(shield.least_start_value))};
  }

  std::vector<std::string> notes(const Shield& shield) const override {
    const ShieldSettings& settings = shield.settings;
    std::vector<std::string> notes{
        fmt::format("a mixture may leave the task unattempted in up to {:.3g}% of episodes",
                    100 * (1 - *settings.pr_des))};
    if (settings.knowledge == KnowledgeMode::learned && !may_narrow_knowledge(shield)) {
      notes.push_back(fmt::format(
          "knowledge stays fixed: learning it needs the safest policy to ensure {}, and it ensures "
          "{}",
          spell_probability(mixing_target(settings)), spell_probability(shield.least_start_value)));
    }
    return notes;
  }
};

}  // namespace

const ShieldDefinition& mixture_shield() {
  static const MixtureShield definition(
      {.name = "mixture", .latches = true, .uses_intervals = true, .mixes = true});
  return definition;
}

}  // namespace twirl
