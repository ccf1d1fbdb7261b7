#include "engine/shield/shield.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numeric>

#include "engine/dynamics/dynamics.h"
#include "engine/dynamics/layers.h"
#include "engine/shield/bound.h"
#include "engine/shield/knowledge.h"
#include "kernels/prune.h"

namespace twirl {
namespace {

void prune_by_distance(Shield& shield, const Distances& distances) {
  const Product& product = *shield.product;
  PruningRule rule = pruning_rule(product, distances, shield.settings, shield.horizon);
  // Layers with one threshold share a row, as do all whose threshold is past the largest key.
  std::int32_t largest_key = 0;
  for (const std::int32_t key : rule.keys) {
    if (key != kernels::kNeverKept) largest_key = std::max(largest_key, key);
  }
  for (std::int32_t& threshold : rule.thresholds) threshold = std::min(threshold, largest_key);
  std::vector<std::int32_t> distinct = rule.thresholds;
  std::ranges::sort(distinct);
  distinct.erase(std::unique(distinct.begin(), distinct.end()), distinct.end());
  std::vector<std::uint32_t> rows(shield.horizon);
  std::ranges::transform(rule.thresholds, rows.begin(), [&](std::int32_t threshold) {
    return std::ranges::lower_bound(distinct, threshold) - distinct.begin();
  });
  shield.kept = ChoiceMasks(product.choices(), std::move(rows));
  kernels::prune(rule.keys, distinct, shield.kept.row(0));

  shield.fallback = go_masks(product, distances, shield.horizon);
}

// Lin, Koochakzadeh, Yazicioglu and Aksaray (IROS 2023), one-shot and multi-shot.
void prune_by_intervals(Shield& shield) {
  const Product& product = *shield.product;
  const Dynamics worst(product, knowledge_of(*product.world, shield.settings));
  shield.kept = ChoiceMasks::per_layer(product.choices(), shield.horizon);
  shield.fallback = ChoiceMasks::per_layer(product.choices(), shield.horizon);
  for (const Step step : shield.settings.checkpoints) shield.checkpoint[step] = 1;

  std::vector<std::uint8_t> flags(product.choices(), kernels::kSafe | kernels::kAttains);
  kernels::Backup backup;
  backup.flags = flags.data();
  backup.safe_value = shot_threshold(shield.settings) - kThresholdTolerance;
  // What ties give away adds up over the episode, and must stay far below the guarantee's
  // tolerance.
  backup.tie = std::min(kThresholdTolerance, 1e-10 / std::max<Step>(shield.horizon, 1));
  TwoLayers value(acceptance(product));
  for (Step step = shield.horizon; step-- > 0;) {
    value.step_back(worst, backup);
    kernels::pack_flags(flags, kernels::kSafe, shield.kept.row(step));
    kernels::pack_flags(flags, kernels::kAttains, shield.fallback.row(step));
    if (step == 0 || shield.checkpoint[step] == 0) continue;
    for (StateId state = 0; state < product.states(); ++state) {
      double& reached = value.current[state];
      if (!product.decided(state)) reached = reached >= backup.safe_value ? 1 : 0;
    }
  }
  shield.least_start_value = value.current[lowest_start(product, value.current)];
}

}  // namespace

ChoiceMasks::ChoiceMasks(ChoiceId choices, std::vector<std::uint32_t> row_of_layer)
    : row_of_layer_(std::move(row_of_layer)),
      row_bytes_(kernels::mask_row_bytes(choices)),
      rows_(row_of_layer_.empty() ? 1 : std::ranges::max(row_of_layer_) + 1),
      bits_(rows_ * row_bytes_) {}

ChoiceMasks ChoiceMasks::per_layer(ChoiceId choices, Step layers) {
  std::vector<std::uint32_t> rows(layers);
  std::iota(rows.begin(), rows.end(), 0);
  return {choices, std::move(rows)};
}

std::uint64_t ChoiceMasks::count() const {
  const std::size_t words = row_bytes_ / 8;
  std::vector<std::uint64_t> in_row(rows_);
#pragma omp parallel for if (rows_ * words > (1U << 16U))
  for (std::size_t r = 0; r < rows_; ++r) {
    for (const std::uint64_t word : std::span(bits_.as<std::uint64_t>() + r * words, words)) {
      in_row[r] += word == 0 ? 0 : ~word == 0 ? 64 : std::popcount(word);
    }
  }
  std::uint64_t total = 0;
  for (const std::uint32_t r : row_of_layer_) total += in_row[r];
  return total;
}

Decision Shield::decide(Step step, StateId state, bool latched) const {
  const ChoiceId begin = product->first_choice[state], end = product->first_choice[state + 1];
  const kernels::Ruling ruling = view().rule(step, begin, end, latched);
  Decision decision{{}, ruling.fallback, ruling.latches};
  for (ChoiceId choice = begin; choice < end; ++choice) {
    if (kernels::test_bit(ruling.row, choice)) decision.allowed.push_back(choice - begin);
  }
  return decision;
}

ChoiceMasks go_masks(const Product& product, const Distances& distances, Step horizon) {
  ChoiceMasks masks(product.choices(), std::vector<std::uint32_t>(horizon));
  for (StateId state = 0; state < product.states(); ++state) {
    for (Action action = 0; action < product.actions(state); ++action) {
      if (distances.go[state] != kNone && distances.go[state] != action) continue;
      kernels::set_bit(masks.row(0), product.first_choice[state] + action);
    }
  }
  return masks;
}

double shot_threshold(const ShieldSettings& settings) {
  const std::size_t shots = settings.checkpoints.size();
  return shots > 1 ? std::pow(*settings.pr_des, 1.0 / shots) : *settings.pr_des;
}

PruningRule pruning_rule(const Product& product, const Distances& distances,
                         const ShieldSettings& settings, Step horizon) {
  PruningRule rule{std::vector<std::int32_t>(product.choices()),
                   std::vector<std::int32_t>(horizon)};
  if (settings.kind == ShieldKind::none) return rule;

  // A key is the distance that the bound is asked about, plus 1; key 0 is always kept.
  const bool script = settings.kind == ShieldKind::paper_script;
  const std::vector<Distance>& ahead = script ? distances.likeliest : distances.farthest;
  for (StateId state = 0; state < product.states(); ++state) {
    if (distances.go[state] == kNone) continue;
    for (ChoiceId c = product.first_choice[state]; c < product.first_choice[state + 1]; ++c) {
      rule.keys[c] = static_cast<std::int32_t>(
          std::min<std::int64_t>(std::int64_t{ahead[c]} + (script ? 2 : 1), kernels::kNeverKept));
    }
  }
  const Bound bound = bound_of(settings, distances);
  rule.thresholds =
      bound.distances_within(horizon, *settings.pr_des, script ? 1 - bound.epsilon : 1);
  std::ranges::reverse(rule.thresholds);
  return rule;
}

Shield build_shield(std::shared_ptr<const Product> product, const Distances& distances,
                    const ShieldSettings& settings, Step horizon) {
  Shield shield;
  shield.product = std::move(product);
  shield.settings = settings;
  shield.horizon = horizon;
  shield.latching = latches(settings.kind);
  shield.checkpoint.resize(horizon + std::size_t{1});
  if (settings.kind == ShieldKind::interval) {
    prune_by_intervals(shield);
  } else {
    prune_by_distance(shield, distances);
  }
  return shield;
}

}  // namespace twirl
