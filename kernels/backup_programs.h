// A world state's choices in the form that the tuned backups read. States that look alike share one
// such program, which names a successor by its slot: its place among the state's neighbours.
//
// Choices often have the same successors, and give most of them one probability, the floor. Such a
// choice's expected value is its floor times a sum that the state computes once, plus a term for
// each successor that is more likely. Under interval dynamics they share the least value instead.
#pragma once

#include <cstddef>
#include <cstdint>

#include "kernels/indices.h"

namespace twirl::kernels {

inline constexpr std::size_t kLanes = 4;

struct alignas(32) LaneValues {
  double lane[kLanes];
};

// Smaller values become 0: arithmetic on subnormal numbers is a hundred times slower.
inline constexpr double kNegligibleValue = 1e-250;

struct Term {
  double weight = 0;
  std::uint32_t slot = 0;
};

// One choice. Its terms, with the shared slots if it `shares`, cover all its successors.
struct ProgramRow {
  double floor = 0;  // known dynamics: the weight of the sum over the shared slots
  double rest = 0;   // interval dynamics: the mass that the lower bounds leave over
  std::uint32_t first_term = 0;
  std::uint32_t terms = 0;
  std::uint32_t unweighted = 0;  // interval dynamics: terms after those, whose lower bound is 0
  bool shares = false;           // its successors are the shared slots
};

inline constexpr std::uint32_t kWidestProgram = 4;

struct Program {
  std::uint32_t first_row = 0;
  Action actions = 0;
  std::uint32_t first_shared = 0;
  std::uint32_t shared = 0;
  // If no row has over kWidestProgram terms, all are padded to this many, with weight 0. Else 0.
  std::uint32_t width = 0;
};

// `bounded` dynamics are intervals with upper bounds that may bind.
enum class DynamicsKind { known, interval, bounded };

struct ProgramView {
  DynamicsKind kind = DynamicsKind::known;
  const std::uint32_t* of_world_state = nullptr;
  const Program* programs = nullptr;
  const ProgramRow* rows = nullptr;
  const Term* terms = nullptr;
  const double* room = nullptr;  // if `bounded`, per term: its upper bound less its lower
  const std::uint32_t* shared_slots = nullptr;

  const Program& of(StateId world_state) const { return programs[of_world_state[world_state]]; }
};

}  // namespace twirl::kernels
