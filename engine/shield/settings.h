#pragma once

#include <array>
#include <optional>
#include <string_view>
#include <vector>

#include "engine/product/objective.h"

namespace twirl {

enum class ShieldKind { none, paper, paper_script, latched, interval };

inline constexpr std::array<std::string_view, 5> kShieldNames = {"none", "paper", "paper-script",
                                                                 "latched", "interval"};
inline std::string_view name_of(ShieldKind kind) { return kShieldNames[static_cast<int>(kind)]; }

inline bool latches(ShieldKind kind) {
  return kind == ShieldKind::latched || kind == ShieldKind::interval;
}

struct ShieldSettings {
  ShieldKind kind = ShieldKind::latched;
  std::optional<double> epsilon;  // in [0, 1); absent only for `none`, or `interval` on intervals
  std::optional<double> pr_des;   // in [0, 1]; absent only for `none`
  std::vector<Step> checkpoints;  // `interval` only: ascending, ending at the horizon; or empty

  auto operator<=>(const ShieldSettings&) const = default;
};

}  // namespace twirl
