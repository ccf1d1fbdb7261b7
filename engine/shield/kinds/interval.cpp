// Lin, Koochakzadeh, Yazicioglu and Aksaray (IROS 2023), one-shot and multi-shot.
#include <fmt/format.h>

#include "engine/shield/knowledge.h"
#include "engine/shield/robust_masks.h"

namespace twirl {
namespace {

class IntervalShield : public ShieldDefinition {
 public:
  using ShieldDefinition::ShieldDefinition;

  void build(Shield& shield, const Distances& /*distances*/) const override {
    build_robust_masks(shield, shot_threshold(shield.settings));
  }

  std::uint64_t mask_rows(const Distances& /*distances*/, Step horizon) const override {
    return 2 * (horizon + std::uint64_t{1});
  }

  std::vector<std::string> explain(const Shield& shield,
                                   const Distances& /*distances*/) const override {
    return {fmt::format("at a possible start V is {}, under the {} that {} needs",
                        spell_probability(shield.least_start_value),
                        spell_probability(shot_threshold(shield.settings)),
                        shield.settings.checkpoints.size() > 1 ? "each shot" : "the shield")};
  }
};

}  // namespace

const ShieldDefinition& interval_shield() {
  static const IntervalShield definition(
      {.name = "interval", .latches = true, .uses_intervals = true, .takes_checkpoints = true});
  return definition;
}

}  // namespace twirl
