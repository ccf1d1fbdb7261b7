// A world state's choices in the form that the tuned backups read. States that look alike share one
// such program, which names a successor by its slot: its place among the state's neighbours.
//
// Choices often have the same successors, and give most of them one probability, the floor. Such a
// choice's expected value is its floor times a sum that the state computes once, plus a term for
// each successor that is more likely. Under interval dynamics they share the least value instead.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/indices.h"

namespace twirl::kernels {

inline constexpr std::size_t kLanes = 4;

struct alignas(32) LaneValues {
  double lane[kLanes];
};

// Smaller values become 0: arithmetic on subnormal numbers is a hundred times slower.
inline constexpr double kNegligibleValue = 1e-250;

inline constexpr std::uint32_t kWidestProgram = 4;

// Each choice has a row of entries, each a weight and a slot: a head, then at least one term.
struct Program {
  std::size_t first_entry = 0;
  std::uint32_t first_row = 0;  // in ProgramView::row_starts, which has one more after the last
  Action actions = 0;
  std::uint32_t shared = 0;  // the slot list of the successors that its choices share
  // If no row has over kWidestProgram terms, all are padded to this many, with weight 0. Else 0.
  std::uint32_t width = 0;
};

inline constexpr std::uint32_t kShares = kNone;

struct ProgramRow {
  const double* weights;  // the head's is at -1
  const std::uint32_t* slots;
  std::size_t terms;

  // For known dynamics the floor; for intervals the mass that the lower bounds leave over.
  double head() const { return weights[-1]; }
  // Whether its successors are the shared ones. If not, known dynamics have a term for each, and
  // interval dynamics list them all in the slot list that support() names.
  bool shares() const { return slots[-1] == kShares; }
  std::uint32_t support() const { return slots[-1]; }
};

// `bounded` dynamics are intervals with upper bounds that may bind.
enum class DynamicsKind { known, interval, bounded };

struct ProgramView {
  DynamicsKind kind = DynamicsKind::known;
  const std::uint32_t* of_world_state = nullptr;
  const Program* programs = nullptr;
  const std::uint32_t* row_starts = nullptr;  // from the program's first entry
  const double* weights = nullptr;
  const std::uint32_t* slots = nullptr;
  const double* room = nullptr;  // if `bounded`, per entry: its upper bound less its lower
  const std::uint32_t* slot_lists = nullptr;  // each a count, then as many slots

  const Program& of(StateId world_state) const { return programs[of_world_state[world_state]]; }
  std::span<const std::uint32_t> slot_list(std::uint32_t list) const {
    return {slot_lists + list + 1, slot_lists[list]};
  }

  // kWidth is the program's width, or 0 to look the row up.
  template <std::size_t kWidth = 0>
  ProgramRow row(const Program& program, std::size_t action) const {
    const std::uint32_t* const starts = row_starts + program.first_row + action;
    const std::size_t first = program.first_entry + (kWidth != 0 ? action * (kWidth + 1) : *starts);
    return {weights + first + 1, slots + first + 1, kWidth != 0 ? kWidth : starts[1] - *starts - 1};
  }
};

}  // namespace twirl::kernels
