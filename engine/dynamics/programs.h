// Finds the structure that a world's choices share, and writes it as kernels/backup_programs.h
// asks.
#pragma once

#include <vector>

#include "engine/product/product.h"
#include "kernels/backup.h"

namespace twirl {

// `factored` sums are faster, and round differently from the reference's. Where rounding decides a
// tie that a stored run depends on, they must be `in_order`. Interval dynamics always are.
enum class Sums { factored, in_order };

struct Programs {
  kernels::DynamicsKind kind = kernels::DynamicsKind::known;
  std::vector<std::uint32_t> of_world_state;  // kNone if the product never gets there
  std::vector<kernels::Program> programs;
  std::vector<kernels::ProgramRow> rows;
  std::vector<kernels::Term> terms;
  std::vector<double> room;
  std::vector<std::uint32_t> shared_slots;

  kernels::ProgramView view() const {
    return {kind,         of_world_state.data(), programs.data(),    rows.data(),
            terms.data(), room.data(),           shared_slots.data()};
  }
};

Programs write_programs(const Product& product, const kernels::CsrModel& model, Sums sums);

}  // namespace twirl
