#include "engine/run/sweep.h"

#include <fmt/core.h>
#include <omp.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "engine/base/version.h"
#include "engine/run/launcher.h"
#include "engine/run/progress.h"
#include "engine/run/threads.h"
#include "kernels/targets.h"

namespace twirl {

void fields(auto& archive, MaybeConst<Assessment> auto& assessment) {
  archive(assessment.figures, assessment.reasons, assessment.remedies);
}

namespace {

// Adds the time that `work` takes to `seconds`.
auto timed(double& seconds, const auto& work) {
  const Stopwatch stopwatch;
  auto result = work();
  seconds += stopwatch.seconds();
  return result;
}

template <typename T>
std::vector<T> gather_values(const Communicator& communicator, const T& own) {
  std::vector<T> all;
  for (const std::string& bytes : communicator.gather(pack(own))) all.push_back(unpack<T>(bytes));
  return all;
}

void warn_of_binding(const std::vector<Placement>& placements, const std::vector<NodeShare>& shares,
                     const SweepOptions& options) {
  for (std::size_t rank = 0; rank < shares.size(); ++rank) {
    const bool wants_more = options.threads == 0 || options.threads > shares[rank].threads;
    if (shares[rank].idle_cores == 0 || !wants_more) continue;
    options.notify(
        fmt::format("warning: the launcher's binding leaves {} idle on {}; add {} to use them all",
                    counted(shares[rank].idle_cores, "core"), placements[rank].host,
                    detect_launch().value_or(Launch{}).srun ? "--cpu-bind=none to srun"
                                                            : "--bind-to none to mpirun"));
    return;
  }
}

}  // namespace

Sweep::Sweep(const Study& study, const Communicator& communicator, SweepOptions options,
             std::vector<RunRange> runs)
    : study_(study),
      communicator_(communicator),
      options_(std::move(options)),
      earlier_openmp_threads_(omp_get_max_threads()),
      stages_(std::make_unique<StageCache>(study)),
      agenda_{.runs = std::move(runs), .show_progress = options_.show_progress} {
  share_machine();
  omp_set_num_threads(static_cast<int>(options_.threads));
  agenda_.rank_threads = gather_values(communicator_, options_.threads);
  const std::vector<std::uint64_t> budgets = gather_values(communicator_, options_.memory);
  if (communicator_.leads()) plan(std::ranges::min(budgets));
  agenda_.waves = unpack<std::vector<Wave>>(communicator_.broadcast(pack(agenda_.waves)));
}

Sweep::~Sweep() { omp_set_num_threads(earlier_openmp_threads_); }

std::uint64_t Sweep::threads() const {
  unsigned most = 1;
  for (const Wave& wave : agenda_.waves) most = std::max(most, wave.threads);
  std::uint64_t all = 0;
  for (const unsigned own : agenda_.rank_threads) all += std::min(own, most);
  return all;
}

void Sweep::share_machine() {
  const std::vector<Placement> placements = gather_values(communicator_, own_placement());
  const std::vector<NodeShare> shares = share_nodes(placements);
  warn_of_binding(placements, shares, options_);
  const auto share =
      unpack<std::vector<NodeShare>>(communicator_.broadcast(pack(shares)))[communicator_.rank()];
  if (options_.threads == 0) options_.threads = share.threads;
  // The rest is for what no estimate counts: records on their way to disk, stacks, the allocator.
  if (options_.memory == 0) options_.memory = available_memory(share.node_ranks) / 10 * 9;
}

void Sweep::plan(std::uint64_t budget) {
  std::vector<Demand> demands;
  std::weak_ptr<const Product> previous;
  for (const RunRange& range : agenda_.runs) {
    const std::size_t index = range.configuration;
    if (!demands.empty() && demands.back().configuration == index) continue;
    const auto product = timed(timing_.product_seconds, [&] { return stages_->product(index); });
    const MemoryEstimate memory = stages_->memory(index);
    if (least_memory(memory) > budget) {
      throw InputError(fmt::format(
          "{}: {} needs {} of memory for one run, but the limit is {}{}; use a smaller world or "
          "horizon, or set the limit with --memory",
          study_.name, describe(study_.configurations[index]), format_bytes(least_memory(memory)),
          format_bytes(budget), communicator_.size() > 1 ? " for each rank" : ""));
    }
    demands.push_back({index, memory, previous.lock() == product});
    previous = product;
  }
  const unsigned threads = std::ranges::max(agenda_.rank_threads);
  agenda_.waves = plan_waves(demands, budget, threads);
  const auto narrowest = std::ranges::min_element(agenda_.waves, {}, &Wave::threads);
  if (narrowest != agenda_.waves.end() && narrowest->threads < threads) {
    options_.notify(fmt::format("note: {} of memory holds the largest runs on only {} of {}",
                                format_bytes(budget), narrowest->threads,
                                counted(threads, "thread")));
  }
}

void Sweep::build_shield(std::size_t configuration) {
  timed(timing_.product_seconds, [&] { return stages_->product(configuration); });
  timed(timing_.shield_seconds, [&] { return stages_->shield(configuration); });
}

void Sweep::build_learner(std::size_t configuration) {
  if (learners_.contains(configuration)) return;
  build_shield(configuration);
  learners_[configuration] =
      timed(timing_.shield_seconds, [&] { return stages_->learner(configuration); });
}

// The ranks take the configurations in turn. Where all fit at once, no shield is built twice.
std::map<std::uint64_t, Assessment> Sweep::assess() {
  using Assessments = std::map<std::uint64_t, Assessment>;
  Assessments own;
  std::size_t turn = 0;
  for (const Wave& wave : agenda_.waves) {
    for (const std::uint64_t configuration : wave.configurations) {
      if (agenda_.waves.size() == 1) build_learner(configuration);
      if (!options_.figures || turn++ % communicator_.size() != communicator_.rank()) continue;
      build_shield(configuration);
      own[configuration] =
          timed(timing_.figures_seconds, [&] { return stages_->assess(configuration); });
    }
  }
  Assessments all;
  for (Assessments& part : gather_values(communicator_, own)) all.merge(part);
  return all;
}

void Sweep::run_batches(Dispatcher& dispatcher, std::size_t wave, const Failure& failure) const {
  constexpr std::uint64_t kStepsPerReport = 100'000;
  std::vector<std::uint64_t> seeds;
  while (!failure.happened()) {
    const std::optional<RunRange> batch = dispatcher.take(wave);
    if (!batch) return;
    const Configuration& configuration = study_.configurations[batch->configuration];
    seeds.resize(batch->count);
    std::iota(seeds.begin(), seeds.end(), configuration.first_seed + batch->first);

    std::uint64_t unreported = batch->count * steps_of_run(configuration);
    std::uint64_t recent = 0;
    const auto heartbeat = [&](std::uint64_t steps, std::uint64_t /*bytes*/) {
      recent = std::min(recent + steps, unreported);
      if (recent >= kStepsPerReport) {
        unreported -= recent;
        dispatcher.advance(wave, std::exchange(recent, 0));
      }
      return !failure.happened();
    };
    const Stopwatch stopwatch;
    const std::vector<RunRecord> runs = learners_.at(batch->configuration)->run(seeds, heartbeat);
    if (runs.empty()) return;
    dispatcher.advance(wave, unreported);
    dispatcher.deliver(wave, {*batch, pack(runs)}, stopwatch.seconds());
  }
}

Timing Sweep::learn(const RunSink& sink, Failure& failure, std::uint64_t runs_before) {
  communicator_.broadcast({});  // nobody starts before the leader has had its say
  const Stopwatch stopwatch;
  const double prepared_before = timing_.product_seconds + timing_.shield_seconds;
  agenda_.runs_before = runs_before;
  const std::unique_ptr<Dispatcher> dispatcher =
      communicator_.leads() ? leading_dispatcher(study_, agenda_, sink, failure)
                            : remote_dispatcher();
  for (std::size_t index = 0; index < agenda_.waves.size(); ++index) {
    const Wave& wave = agenda_.waves[index];
    std::vector<std::uint64_t> interleaves;
    for (const std::uint64_t configuration : wave.configurations) {
      build_learner(configuration);
      interleaves.push_back(learners_[configuration]->interleave());
    }
    dispatcher->open(index, interleaves);
    on_threads(std::min(options_.threads, wave.threads),
               [&] { failure.capture([&] { run_batches(*dispatcher, index, failure); }); });
    failure.rethrow();
    learners_.clear();
    stages_ = std::make_unique<StageCache>(study_);  // it held on to the last shield
  }
  dispatcher->close();
  failure.rethrow();

  timing_.learning_seconds =
      stopwatch.seconds() - (timing_.product_seconds + timing_.shield_seconds - prepared_before);
  timing_.total_seconds = stopwatch_.seconds();
  for (const RunRange& range : agenda_.runs) {
    const Configuration& configuration = study_.configurations[range.configuration];
    timing_.steps += range.count * configuration.learning.episodes * configuration.horizon;
  }
  for (const std::uint64_t peak : gather_values(communicator_, peak_memory())) {
    timing_.peak_memory = std::max(timing_.peak_memory, peak);
  }
  timing_.runs_resumed = runs_before;
  timing_.threads = threads();
  timing_.ranks = communicator_.size();
  timing_.host = host_name();
  timing_.processor = processor_name();
  timing_.vector_target = kernels::vector_target();
  timing_.build = build_description();
  return timing_;
}

Timing time_sweep(const Study& study, const Communicator& communicator, const SweepOptions& options,
                  unsigned ranks) {
  if (ranks > communicator.size()) {
    throw InputError(fmt::format("cannot use {} ranks in a job of {}; start it with mpirun -n {}",
                                 ranks, communicator.size(), ranks));
  }
  if (ranks == 0) ranks = communicator.size();
  Timing timing;
  communicator.synchronise();
  if (communicator.rank() < ranks) {
    reset_peak_memory();
    Sweep sweep(study, Communicator(communicator.rank(), ranks), options, runs_of(study));
    sweep.assess();
    Failure failure;
    timing = sweep.learn([](const PackedRuns&) {}, failure);
  }
  communicator.synchronise();
  return timing;
}

Study load_study(const Communicator& communicator, const std::filesystem::path& path,
                 std::span<const std::string> overrides) {
  if (!communicator.leads())
    return load_study(path.string(), unpack<StudySource>(communicator.broadcast({})));
  Study study = load_study(path, overrides);
  if (communicator.size() > 1) communicator.broadcast(pack(study.source));
  return study;
}

}  // namespace twirl
