#include "engine/run/plan.h"

#include <algorithm>
#include <limits>
#include <span>

namespace twirl {
namespace {

struct Footprint {
  std::uint64_t held = 0;  // products and shields
  std::uint64_t scratch = 0;
  std::uint64_t largest_run = 1;
  std::uint64_t smallest_run = std::numeric_limits<std::uint64_t>::max();

  Footprint with(const MemoryEstimate& memory, bool has_product) const {
    return {held + memory.shield + (has_product ? 0 : memory.product),
            std::max(scratch, memory.scratch), std::max(largest_run, memory.run),
            std::min(smallest_run, memory.run)};
  }

  // Several configurations leave half the memory to runs, and large runs may not hold back the
  // threads of much smaller ones.
  bool shares_well(std::uint64_t budget, unsigned threads) const {
    return held <= budget / 2 && std::max(scratch, largest_run) <= budget - held &&
           ((budget - held) / largest_run >= threads || largest_run / 2 <= smallest_run);
  }
};

Wave make_wave(std::span<const Demand> demands, const Footprint& footprint, std::uint64_t budget,
               unsigned threads) {
  const std::uint64_t room = budget - footprint.held;
  Wave wave;
  wave.threads = std::clamp<std::uint64_t>(room / footprint.largest_run, 1, threads);
  for (const Demand& demand : demands) {
    wave.configurations.push_back(demand.configuration);
    wave.widths.push_back(room / wave.threads / std::max<std::uint64_t>(1, demand.memory.run));
  }
  return wave;
}

}  // namespace

std::uint64_t least_memory(const MemoryEstimate& memory) {
  return memory.product + memory.shield + std::max({memory.scratch, memory.run, std::uint64_t{1}});
}

std::vector<Wave> plan_waves(const std::vector<Demand>& demands, std::uint64_t budget,
                             unsigned threads) {
  std::vector<Wave> waves;
  for (std::size_t first = 0, end = 0; first < demands.size(); first = end) {
    Footprint footprint = Footprint().with(demands[first].memory, false);
    for (end = first + 1; end < demands.size(); ++end) {
      const Footprint wider = footprint.with(demands[end].memory, demands[end].shares_product);
      if (!wider.shares_well(budget, threads)) break;
      footprint = wider;
    }
    waves.push_back(
        make_wave(std::span(demands).subspan(first, end - first), footprint, budget, threads));
  }
  return waves;
}

}  // namespace twirl
