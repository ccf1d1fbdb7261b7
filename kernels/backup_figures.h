// One layer of the four inductions behind a shield's exact figures, one per vector lane.
//
// They share the shield's masks and the product's successors, so a successor's four values are one
// load, and a mask is one branch. The lanes that seek a least value hold it negated, so that every
// lane takes a greatest. The reference twin is the four inductions made one by one with backup.h.
#pragma once

#include <cstdint>
#include <span>

#include "kernels/backup_runs.h"

namespace twirl::kernels {

inline constexpr std::size_t kWorstLane = 0;  // negated
inline constexpr std::size_t kBestLane = 1;
inline constexpr std::size_t kCertificateLane = 2;  // negated, and under interval dynamics
inline constexpr std::size_t kReturnLane = 3;

inline constexpr LaneValues kAccepted{{-1, 1, -1, 0}};

struct FigureLayer {
  double discount = 1;
  const std::uint8_t* kept = nullptr;
  const std::uint8_t* fallback = nullptr;
  const LaneValues* next_free = nullptr;
  const LaneValues* next_latched = nullptr;
  LaneValues* free = nullptr;
  LaneValues* latched = nullptr;  // if null, the fallback acts for one step only
};

// No state may have more than kWordBits actions. Upper bounds are ignored.
void back_up_figures(const RunModel& model, std::span<const UniformRun> runs,
                     std::span<const GeneralState> states, const FigureLayer& layer);

}  // namespace twirl::kernels
