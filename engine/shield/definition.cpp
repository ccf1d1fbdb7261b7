#include "engine/shield/definition.h"

#include <fmt/format.h>

#include "engine/shield/bound.h"
#include "engine/shield/settings.h"

namespace twirl {

std::optional<SettingFault> ShieldDefinition::validate(const ShieldSettings& settings,
                                                       bool has_intervals) const {
  const auto missing = [&](const char* key, const char* meaning) {
    return SettingFault{
        key, fmt::format("{} is missing: the shield '{}' needs {}", key, name(), meaning)};
  };
  if (!traits.promises) return std::nullopt;
  if (!settings.epsilon && !(traits.uses_intervals && has_intervals)) {
    return missing("shield.epsilon", "a bound on the probability of an unintended move");
  }
  if (!settings.pr_des) {
    return missing("shield.pr_des", "the desired probability of finishing the task");
  }
  return std::nullopt;
}

Bound ShieldDefinition::bound(const ShieldSettings& settings, const Distances& distances) const {
  return {*settings.epsilon, distances.max_increase};
}

}  // namespace twirl
