#include "engine/run/launcher.h"

#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <map>
#include <set>

namespace twirl {
namespace {

bool below_limit(std::uint64_t used, std::uint64_t limit) { return limit == 0 || used < limit; }

// The ranks take turns in claiming a free processor among their own.
void share_node(const std::vector<Placement>& ranks, const std::vector<std::size_t>& on_node,
                std::vector<NodeShare>& shares) {
  const Placement& first = ranks[on_node.front()];
  std::set<unsigned> claimed;
  for (const std::size_t rank : on_node) shares[rank].threads = 0;
  for (bool claiming = true; claiming;) {
    claiming = false;
    for (const std::size_t rank : on_node) {
      if (!below_limit(claimed.size(), first.node_cores) ||
          !below_limit(shares[rank].threads, ranks[rank].task_cores)) {
        continue;
      }
      if (std::ranges::any_of(ranks[rank].processors,
                              [&](unsigned core) { return claimed.insert(core).second; })) {
        ++shares[rank].threads;
        claiming = true;
      }
    }
  }
  std::uint64_t usable = first.launcher_processors.size();
  for (const std::uint64_t limit : {first.node_cores, first.task_cores * on_node.size()}) {
    if (!below_limit(usable, limit)) usable = limit;
  }
  for (const std::size_t rank : on_node) {
    shares[rank] = {
        std::max(1U, shares[rank].threads), static_cast<unsigned>(on_node.size()),
        static_cast<unsigned>(usable - std::min<std::uint64_t>(usable, claimed.size()))};
  }
}

}  // namespace

bool has_terminal() { return std::ifstream("/dev/tty").is_open(); }

std::optional<Launch> detect_launch(const Environment& environment, bool terminal) {
  const auto has = [&](const char* name) { return environment.contains(name); };
  if (has("OMPI_COMM_WORLD_SIZE")) {
    return Launch{whole_number(environment, "OMPI_COMM_WORLD_SIZE")};
  }
  // What is typed into the shell of `salloc` or `srun --pty` runs once, however many tasks the step
  // has. The tasks of an srun typed there inherit the variable, but not the terminal.
  if (has("SLURM_PTY_PORT") && terminal) return std::nullopt;
  const bool srun = has("SLURM_STEP_NUM_TASKS");
  if (has("PMI_SIZE")) return Launch{whole_number(environment, "PMI_SIZE"), srun};
  if (srun || has("PMIX_RANK")) {
    return Launch{whole_number(environment, "SLURM_STEP_NUM_TASKS"), srun, has("PMIX_RANK")};
  }
  return std::nullopt;
}

Placement own_placement() {
  const Allowance allowance = read_allowance();
  return {host_name(), affinity(), affinity(detect_launch() ? getppid() : 0),
          allowance.node_cores.value_or(0), allowance.task_cores.value_or(0)};
}

std::vector<NodeShare> share_nodes(const std::vector<Placement>& ranks) {
  std::map<std::string, std::vector<std::size_t>> nodes;
  for (std::size_t rank = 0; rank < ranks.size(); ++rank) nodes[ranks[rank].host].push_back(rank);
  std::vector<NodeShare> shares(ranks.size());
  for (const auto& [host, on_node] : nodes) share_node(ranks, on_node, shares);
  return shares;
}

}  // namespace twirl
