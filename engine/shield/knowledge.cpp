#include "engine/shield/knowledge.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace twirl {

std::string spell_probability(double probability) {
  constexpr int kMostDecimals = 10;
  const double gap = std::min(probability, 1 - probability);
  int decimals = 4;
  double unit = 1e4;
  for (; gap > kThresholdTolerance && gap * unit < 10 && decimals < kMostDecimals; ++decimals) {
    unit *= 10;
  }
  return fmt::format("{:.{}f}", std::floor((probability + 1e-13) * unit) / unit, decimals);
}

std::vector<std::uint8_t> likely_transitions(const World& world, std::optional<double> epsilon) {
  std::vector<std::uint8_t> likely(world.transitions());
  if (!epsilon) return likely;
  if (!world.intended.empty()) {
    for (const TransitionId move : world.intended) likely[move] = 1;
    return likely;
  }
  const std::vector<double>& at_least = world.has_intervals() ? world.lower : world.probability;
  std::ranges::transform(at_least, likely.begin(), [&](double probability) {
    return probability > 0 && probability >= 1 - *epsilon - kThresholdTolerance;
  });
  return likely;
}

bool knows_intervals(const World& world, const ShieldSettings& settings) {
  return world.has_intervals() && (settings.kind->traits.uses_intervals || !settings.epsilon);
}

Knowledge knowledge_of(const World& world, const ShieldSettings& settings) {
  if (knows_intervals(world, settings)) return {world.lower, world.upper};
  const std::vector<std::uint8_t> likely = likely_transitions(world, settings.epsilon);
  Knowledge knowledge{std::vector<double>(likely.size()), {}};
  for (std::size_t i = 0; i < likely.size(); ++i) {
    if (likely[i] != 0) knowledge.lower[i] = 1 - *settings.epsilon;
  }
  return knowledge;
}

double least_epsilon(const World& world) {
  double slip = 0;
  for (const TransitionId move : world.intended) slip = std::max(slip, 1 - world.probability[move]);
  return slip;
}

bool knowledge_holds(const World& world, const ShieldSettings& settings) {
  return !settings.epsilon || *settings.epsilon >= least_epsilon(world) - kThresholdTolerance;
}

}  // namespace twirl
