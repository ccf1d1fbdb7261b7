// One layer of backward induction (a Bellman backup), under known or interval dynamics.
//
// The reference walks the CSR state by state. The tuned kernel works on blocks of eight states, one
// per vector lane. It gathers each state's distinct successors once, and then runs a short program
// of multiply-adds that blocks of like states share. Both add in the same order, so they agree bit
// for bit.
#pragma once

#include <cstdint>
#include <span>

#include "kernels/indices.h"

namespace twirl::kernels {

struct CsrModel {
  const ChoiceId* first_choice = nullptr;
  const TransitionId* first_transition = nullptr;
  const StateId* successor = nullptr;
  const TransitionId* shift = nullptr;  // per state: from its transitions to `lower` and `upper`
  const double* lower = nullptr;        // the probabilities, unless `uncertain`
  const double* upper = nullptr;        // null where every upper bound is 1
  bool uncertain = false;  // what the lower bounds leave over goes to the lowest values first
};

enum class Sense { least, greatest };

// Flags per choice, for building the interval shield.
inline constexpr std::uint8_t kSafe = 1;     // every successor's value is at least `safe_value`
inline constexpr std::uint8_t kAttains = 2;  // its value is within `tie` of the state's

// Smaller values become 0: arithmetic on subnormal numbers is a hundred times slower.
inline constexpr double kNegligibleValue = 1e-250;

struct Backup {
  const double* next = nullptr;  // per state, one layer later
  double* value = nullptr;
  Sense sense = Sense::greatest;

  // The choices weighed are: `only`, if given; else those in `allowed`, or all if it is null; where
  // that leaves none, those in `fallback`; and if it is null, the value is copied from `otherwise`.
  const Action* only = nullptr;
  const std::uint8_t* allowed = nullptr;
  const std::uint8_t* fallback = nullptr;
  const double* otherwise = nullptr;

  // With rewards, a choice is worth reward_weight * reward + discount * expected next value.
  const double* reward = nullptr;  // per choice, and kBlockActions more
  double reward_weight = 1;
  double discount = 1;

  Action* best = nullptr;  // if given, gets the first best action, or kNone where none is weighed

  std::uint8_t* flags = nullptr;  // if given: uncertain, greatest, no rewards, all choices weighed
  double safe_value = 0;
  double tie = 0;
};

inline constexpr std::size_t kBlockStates = 8;
inline constexpr std::size_t kBlockActions = 56;  // whose mask bits one 8-byte read covers
inline constexpr std::size_t kBlockSlots = 512;

struct alignas(64) Weights {
  double lane[kBlockStates];
};

struct alignas(32) Indices {
  std::uint32_t lane[kBlockStates];
};

// One action of a program. Its weights are those of its terms, then the mass that they leave over.
struct Instruction {
  std::uint32_t first_weight = 0;
  std::uint32_t first_slot = 0;  // its terms' slots, then those of its support
  std::uint32_t terms = 0;
  std::uint32_t support = 0;       // listed for uncertain dynamics only
  std::uint32_t same_support = 0;  // as the action before it
};

// Lanes that have no state of their own repeat another's.
struct Block {
  Indices state;
  Indices first_choice;
  Indices actions;
  std::uint32_t first_instruction = 0;
  std::uint32_t instructions = 0;
  std::uint32_t first_gather = 0;
  std::uint32_t gathers = 0;  // one for each slot
  bool consecutive = false;   // each gather's lanes count up by 1, so that it is a plain load
};

struct BlockedStates {
  std::span<const Block> blocks;
  std::span<const StateId> irregular;  // fit no block, and go through the reference
  const Instruction* instructions = nullptr;
  const std::uint32_t* slots = nullptr;
  const Weights* weights = nullptr;
  const Indices* gathers = nullptr;
};

// Both write to the given states only. The tuned one uses OpenMP.
void back_up(const CsrModel& model, const BlockedStates& states, const Backup& backup);
void back_up_reference(const CsrModel& model, std::span<const StateId> states,
                       const Backup& backup);

}  // namespace twirl::kernels
