// One layer of the four inductions behind a shield's exact figures, one per vector lane.
//
// They share the shield's masks and the product's successors, so a successor's four values are one
// load, and a mask is one branch. The lanes that seek a least value hold it negated, so that every
// lane takes a greatest. The reference twin is the four inductions made one by one with backup.h.
#pragma once

#include <cstdint>
#include <span>

#include "kernels/backup_programs.h"

namespace twirl::kernels {

inline constexpr std::size_t kWorstLane = 0;  // negated
inline constexpr std::size_t kBestLane = 1;
inline constexpr std::size_t kCertificateLane = 2;  // negated, and under interval dynamics
inline constexpr std::size_t kReturnLane = 3;

inline constexpr LaneValues kAccepted{{-1, 1, -1, 0}};

// A decided state's probabilities never change, and acceptance opens the latch.
enum class TaskStatus : std::uint32_t { open, rejected, accepted };

// States whose actions differ only in which of their common successors each favours. The best
// action is then the one that favours the best successor, so only that one need be valued.
struct UniformRun {
  LaneValues shared;    // the weight of the successors' sum; for the certificate, of their greatest
  LaneValues favoured;  // the further weight of the favoured successor
  LaneValues constant;
  // In FigureModel::words each state has: its number times kLanes, its first choice, and each
  // action's favoured successor times kLanes.
  std::size_t first_word = 0;
  std::uint32_t states = 0;
  Action actions = 0;
  TaskStatus status = TaskStatus::open;
};

// Any other state, with at most kWordBits actions.
struct GeneralState {
  StateId state = 0;
  ChoiceId first_choice = 0;
  std::uint32_t first_neighbour = 0;
  std::uint32_t first_reward = 0;
  std::uint32_t true_program = 0;
  std::uint32_t worst_program = 0;
  TaskStatus status = TaskStatus::open;
};

struct FigureModel {
  ProgramView truth;
  ProgramView worst;  // its upper bounds are ignored
  const std::uint32_t* words = nullptr;
  const StateId* neighbours = nullptr;
  const double* rewards = nullptr;
  double discount = 1;
};

struct FigureLayer {
  const std::uint8_t* kept = nullptr;
  const std::uint8_t* fallback = nullptr;
  const LaneValues* next_free = nullptr;
  const LaneValues* next_latched = nullptr;
  LaneValues* free = nullptr;
  LaneValues* latched = nullptr;  // if null, the fallback acts for one step only
};

void back_up_figures(const FigureModel& model, std::span<const UniformRun> runs,
                     std::span<const GeneralState> states, const FigureLayer& layer);

}  // namespace twirl::kernels
