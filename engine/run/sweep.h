// Configurations x seeds, over the threads of every rank.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "engine/base/cores.h"
#include "engine/results/output.h"
#include "engine/run/dispatcher.h"

namespace twirl {

struct SweepOptions {
  unsigned threads = 0;      // for each rank; 0 is its share of its node's cores
  std::uint64_t memory = 0;  // bytes for each rank; 0 is its share of what is free
  bool figures = true;       // whether to compute the exact figures
  bool show_progress = false;
  Notify notify = [](const std::string&) {};  // called on the leader
};

// Every rank of the communicator makes one and calls its functions in order. Results are the
// leader's.
class Sweep {
 public:
  // Only the leader's `runs` (sorted) count. Throws InputError if one cannot fit in memory.
  Sweep(const Study& study, const Communicator& communicator, SweepOptions options,
        std::vector<RunRange> runs);
  Sweep(const Sweep&) = delete;
  Sweep& operator=(const Sweep&) = delete;
  ~Sweep();

  std::uint64_t threads() const;  // over all ranks

  // For each configuration that has runs to do.
  std::map<std::uint64_t, Assessment> assess();

  // Stops, and throws it, when there is a failure on any thread of this rank.
  Timing learn(const RunSink& sink, Failure& failure, std::uint64_t runs_before = 0);

 private:
  void share_machine();
  void plan(std::uint64_t budget);
  void build_shield(std::size_t configuration);
  void build_learner(std::size_t configuration);
  void run_batches(Dispatcher& dispatcher, std::size_t wave, const Failure& failure) const;

  const Study& study_;
  Communicator communicator_;
  SweepOptions options_;
  Stopwatch stopwatch_;
  int earlier_openmp_threads_;
  std::unique_ptr<StageCache> stages_;
  Agenda agenda_;  // the other ranks have only its waves
  std::map<std::size_t, std::shared_ptr<const Learner>> learners_;  // of one wave
  Timing timing_;
};

// Does all of a study's work on the communicator's first `ranks` ranks (0 is all) and keeps nothing
// but the measurements, which the leader gets. Every rank calls it; the others sleep. Peak memory
// counts from the call.
Timing time_sweep(const Study& study, const Communicator& communicator, const SweepOptions& options,
                  unsigned ranks = 0);

// The study at `path`, which only the leader needs to see.
Study load_study(const Communicator& communicator, const std::filesystem::path& path,
                 std::span<const std::string> overrides = {});

}  // namespace twirl
