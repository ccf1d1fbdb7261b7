// The learner on one thread: tuned, its reference twin, and the yardstick's plain loop.
#include <cmath>
#include <numeric>

#include "bench/baselines.h"
#include "bench/harness.h"
#include "kernels/targets.h"

namespace twirl::bench {
namespace {

void count_steps(benchmark::State& state, const Configuration& configuration, std::size_t runs) {
  per_second(state, "steps",
             static_cast<double>(runs * configuration.learning.episodes) * configuration.horizon);
}

void learn_tuned(benchmark::State& state, Loaded& loaded, std::size_t runs) {
  const auto learner = loaded.stages.learner(0);
  std::vector<std::uint64_t> seeds(runs);
  std::iota(seeds.begin(), seeds.end(), loaded.configuration.first_seed);
  std::vector<RunRecord> records;
  while (state.KeepRunning()) records = learner->run(seeds);
  count_steps(state, loaded.configuration, runs);
  verify(state, records.back() == learner->run_reference(seeds.back()),
         "differs from the reference");
}

void learn_reference(benchmark::State& state, Loaded& loaded) {
  const auto learner = loaded.stages.learner(0);
  const std::uint64_t seed = loaded.configuration.first_seed;
  RunRecord record;
  while (state.KeepRunning()) record = learner->run_reference(seed);
  count_steps(state, loaded.configuration, 1);
  verify(state, record == learner->run({&seed, 1}).front(), "differs from the tuned kernel");
}

void learn_plain(benchmark::State& state, Loaded& loaded) {
  PlainLearner learner(*loaded.stages.shield(0), loaded.configuration.learning);
  double success = 0;
  while (state.KeepRunning()) success = learner.run();
  count_steps(state, loaded.configuration, 1);
  // Its random numbers differ, so it is held to the exact range of what any learner can get.
  const Figures figures = loaded.stages.assess(0).figures;
  const double noise = 3 / std::sqrt(static_cast<double>(loaded.configuration.learning.episodes));
  verify(
      state,
      loaded.configuration.shield.kind->traits.latches ||
          (success >= figures.worst_case - noise && success <= figures.best_case_any_start + noise),
      "its success ratio is impossible");
}

void register_learners(const Workload& workload) {
  add("plain", workload, learn_plain)->Iterations(1);
  add("reference", workload, learn_reference)->Iterations(1);
  add("tuned_alone", workload, [](auto& state, Loaded& loaded) {
    learn_tuned(state, loaded, 1);
  })->Iterations(1);
  for (const std::string& target : kernels::vector_targets()) {
    const auto together = [](benchmark::State& state, Loaded& loaded) {
      learn_tuned(state, loaded, loaded.stages.learner(0)->interleave());
    };
    add("tuned", workload, together, 1, target)->Iterations(1);
  }
}

}  // namespace
}  // namespace twirl::bench

int main(int argc, char** argv) {
  using namespace twirl::bench;
  std::vector workloads{paper_case().with("", {"shield.kind=paper"}), shipped("map64"),
                        shipped("random-mdp")};
  return run(argc, argv, workloads, register_learners);
}
