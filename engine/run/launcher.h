// What a launcher (mpirun, srun) has set up, and how the ranks that it put on one node share it.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/base/machine.h"
#include "engine/results/packing.h"

namespace twirl {

struct Launch {
  std::optional<std::uint64_t> ranks;  // absent if the launcher does not say
  bool srun = false;
  bool connects_ranks = true;  // false for srun without an MPI plugin
};

bool has_terminal();  // a controlling one

// Nothing for a plain start, which includes a batch script's own commands.
std::optional<Launch> detect_launch(const Environment& environment = process_environment(),
                                    bool terminal = has_terminal());

// Where one rank finds itself.
struct Placement {
  std::string host;
  std::vector<unsigned> processors;           // its affinity
  std::vector<unsigned> launcher_processors;  // its launcher's
  std::uint64_t node_cores = 0;               // see Allowance; 0 is no limit
  std::uint64_t task_cores = 0;
};

Placement own_placement();

struct NodeShare {
  unsigned threads = 1;
  unsigned node_ranks = 1;
  unsigned idle_cores = 0;  // of its node: those that the job may use but no rank is bound to
};

// One for each rank. No processor is counted twice, though every rank gets a thread.
std::vector<NodeShare> share_nodes(const std::vector<Placement>& ranks);

void fields(auto& archive, MaybeConst<Placement> auto& placement) {
  archive(placement.host, placement.processors, placement.launcher_processors, placement.node_cores,
          placement.task_cores);
}
void fields(auto& archive, MaybeConst<NodeShare> auto& share) {
  archive(share.threads, share.node_ranks, share.idle_cores);
}

}  // namespace twirl
