#include "engine/run/sweep.h"

#include <gmock/gmock.h>

#include <latch>
#include <random>

#include "engine/run/advice.h"
#include "engine/run/launcher.h"
#include "engine/run/progress.h"
#include "engine/run/scheduler.h"
#include "engine/run/threads.h"

namespace twirl {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

struct Simulation {
  std::vector<RunRange> batches;
  double seconds = 0;
};

// Plays a schedule on threads of these speeds, in steps a second.
Simulation simulate(const std::vector<Workload>& workloads, const std::vector<double>& speeds) {
  Scheduler scheduler(workloads, speeds.size());
  struct Thread {
    std::optional<RunRange> batch;
    double began = 0;
    double steps_left = 0;
  };
  std::vector<Thread> threads(speeds.size());
  Simulation result;
  while (true) {
    double until_next = HUGE_VAL;
    for (std::size_t i = 0; i < threads.size(); ++i) {
      Thread& thread = threads[i];
      if (thread.steps_left < 0.5) {
        if (thread.batch) scheduler.finished(*thread.batch, result.seconds - thread.began);
        thread = {scheduler.take(), result.seconds};
        if (!thread.batch) continue;
        result.batches.push_back(*thread.batch);
        thread.steps_left = thread.batch->count * workloads[thread.batch->configuration].run_cost;
      }
      until_next = std::min(until_next, thread.steps_left / speeds[i]);
    }
    if (until_next == HUGE_VAL) return result;
    result.seconds += until_next;
    for (std::size_t i = 0; i < threads.size(); ++i) {
      if (!threads[i].batch) continue;
      threads[i].steps_left -= until_next * speeds[i];
      scheduler.advance(std::llround(until_next * speeds[i]));
    }
  }
}

std::vector<std::uint64_t> batch_sizes(std::uint64_t seeds, std::uint64_t interleave,
                                       std::size_t threads) {
  std::vector<std::uint64_t> sizes;
  for (const RunRange& batch :
       simulate({{{0, 0, seeds}, 100'000'000, interleave, 1000}}, std::vector(threads, 1e8))
           .batches) {
    sizes.push_back(batch.count);
  }
  return sizes;
}

TEST(Scheduler, InterleavesLongRunsAsFarAsKeepsEveryThreadBusy) {
  EXPECT_THAT(batch_sizes(2, 4, 2), ElementsAre(1, 1));
  EXPECT_THAT(batch_sizes(8, 4, 2), ElementsAre(4, 4));
  EXPECT_THAT(batch_sizes(8, 16, 2), ElementsAre(4, 4));
  EXPECT_THAT(batch_sizes(12, 4, 2), ElementsAre(4, 4, 2, 2));
  EXPECT_THAT(batch_sizes(8, 4, 1), ElementsAre(4, 4));
}

TEST(Scheduler, HandsOutTinyRunsByTheThousand) {
  const Simulation run = simulate({{{0, 0, 100'000}, 100, 4, 2000}}, {1e7, 1e7});
  EXPECT_LT(run.batches.size(), 100U);
  EXPECT_LT(run.seconds, 0.501);
}

TEST(Scheduler, GivesEachRunOnceCostliestFirstAndLeavesNoThreadIdleForLong) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 300; ++trial) {
    std::vector<Workload> workloads;
    std::vector<RunRange> wanted;
    double steps = 0;
    double longest_batch = 0.1 * 4e6;  // a timed batch that was sized for the fastest thread
    for (std::uint64_t index = 0, count = 1 + random() % 5; index < count; ++index) {
      const Workload workload{{index, random() % 3, 1 + random() % 200},
                              std::uint64_t{100} << random() % 16,
                              1 + random() % 8,
                              1 + random() % 50};
      workloads.push_back(workload);
      wanted.push_back(workload.runs);
      steps += workload.run_cost * workload.runs.count;
      longest_batch = std::max<double>(longest_batch, workload.run_cost * workload.interleave);
    }
    std::vector<double> speeds(1 + random() % 6);
    double all_speeds = 0;
    for (double& speed : speeds) all_speeds += speed = 1e6 * (1 + random() % 4);

    Simulation run = simulate(workloads, speeds);
    ASSERT_LE(run.seconds, steps / all_speeds + longest_batch / 1e6) << trial;
    ASSERT_TRUE(std::ranges::is_sorted(run.batches, std::greater(), [&](const RunRange& batch) {
      return workloads[batch.configuration].run_cost;
    }));
    for (const RunRange& batch : run.batches) {
      ASSERT_LE(batch.count, workloads[batch.configuration].largest_batch);
    }
    std::ranges::sort(run.batches);
    ASSERT_EQ(count_runs(run.batches), count_runs(wanted));
    ASSERT_TRUE(without(wanted, run.batches).empty());
  }
}

TEST(Plan, NeverExceedsItsBudget) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 1000; ++trial) {
    std::vector<Demand> demands;
    std::uint64_t budget = 0;
    for (std::uint64_t index = 0, count = 1 + random() % 8; index < count; ++index) {
      const bool shares = index > 0 && random() % 2 == 0;
      const std::uint64_t product = shares ? demands.back().memory.product : random() % 100;
      demands.push_back(
          {index, {product, random() % 50, random() % 80, 1 + random() % 90}, shares});
      budget = std::max(budget, least_memory(demands.back().memory));
    }
    budget += random() % 2 * (random() % 2000);
    std::uint64_t next = 0;
    for (const Wave& wave : plan_waves(demands, budget, 4)) {
      std::uint64_t held = 0;
      std::uint64_t most = 0;
      for (std::size_t i = 0; i < wave.configurations.size(); ++i) {
        ASSERT_EQ(wave.configurations[i], next);
        const auto& [index, memory, shares] = demands[next++];
        ASSERT_GE(wave.widths[i], 1U);
        held += memory.shield + (shares && i > 0 ? 0 : memory.product);
        most = std::max({most, memory.scratch, wave.threads * wave.widths[i] * memory.run});
      }
      ASSERT_LE(held + most, budget) << trial;
    }
    ASSERT_EQ(next, demands.size());
  }
}

TEST(Plan, KeepsAsManyRunsInFlightAsFit) {
  const std::vector<Demand> demands = {{0, {100, 10, 0, 50}, false}, {1, {100, 10, 0, 50}, true}};
  EXPECT_EQ(plan_waves(demands, 1000, 4).size(), 1U);
  EXPECT_THAT(plan_waves(demands, 1000, 4)[0].widths, ElementsAre(4, 4));
  EXPECT_EQ(plan_waves(demands, 270, 4)[0].threads, 3U);
  EXPECT_EQ(plan_waves(demands, 160, 4).size(), 2U);
}

TEST(Launcher, IsNotSeenInABatchScriptOrAnInteractiveShell) {
  EXPECT_FALSE(detect_launch({{"SLURM_NTASKS", "4"}, {"SLURM_PROCID", "0"}}));
  const Environment interactive = {{"SLURM_STEP_NUM_TASKS", "4"}, {"SLURM_PTY_PORT", "1"}};
  EXPECT_FALSE(detect_launch(interactive, true));
  EXPECT_EQ(detect_launch(interactive, false)->ranks, 4U);  // an srun typed into that shell
  EXPECT_EQ(detect_launch({{"OMPI_COMM_WORLD_SIZE", "8"}, {"SLURM_STEP_NUM_TASKS", "2"}})->ranks,
            8U);
  EXPECT_EQ(detect_launch({{"PMI_RANK", "0"}, {"PMI_SIZE", "3"}})->ranks, 3U);
  EXPECT_TRUE(detect_launch({{"SLURM_STEP_NUM_TASKS", "2"}, {"PMIX_RANK", "0"}})->connects_ranks);
  EXPECT_FALSE(detect_launch({{"SLURM_STEP_NUM_TASKS", "2"}})->connects_ranks);
}

std::vector<unsigned> each_share(const std::vector<Placement>& ranks, unsigned NodeShare::* field) {
  std::vector<unsigned> values;
  for (const NodeShare& share : share_nodes(ranks)) values.push_back(share.*field);
  return values;
}

TEST(Ranks, ShareTheCoresOfTheirNode) {
  const std::vector<unsigned> all = {0, 1, 2, 3, 4};
  const Placement a{"a", all, all};
  EXPECT_THAT(each_share({a, {"b", all, all}, a}, &NodeShare::threads), ElementsAre(3, 5, 2));
  EXPECT_THAT(each_share({a, {"b", all, all}, a}, &NodeShare::node_ranks), ElementsAre(2, 1, 2));
  const Placement quota{"a", all, all, 2};
  EXPECT_THAT(each_share({quota, quota, quota}, &NodeShare::threads), ElementsAre(1, 1, 1));
  const Placement task{"a", all, all, 0, 2};
  EXPECT_THAT(each_share({task, task}, &NodeShare::threads), ElementsAre(2, 2));
}

TEST(Ranks, CountAsIdleOnlyTheCoresThatTheJobMayUse) {
  const std::vector<unsigned> all = {0, 1, 2, 3, 4};
  EXPECT_THAT(each_share({{"a", {0}, all}, {"a", {1}, all}}, &NodeShare::idle_cores),
              ElementsAre(3, 3));
  EXPECT_THAT(each_share({{"a", {0}, all, 2}, {"a", {1}, all, 2}}, &NodeShare::idle_cores),
              ElementsAre(0, 0));
}

TEST(Threads, AllRunAtOnceEvenAboveTheCoreCount) {
  const unsigned threads = default_threads() + 3;
  std::latch all_started(threads);
  std::atomic<unsigned> ended = 0;
  on_threads(threads, [&] {
    all_started.arrive_and_wait();
    ++ended;
  });
  EXPECT_EQ(ended, threads);
}

TEST(TimedSweep, ReportsEveryStageAndStep) {
  const std::vector<std::string> overrides = {"learning.seeds=7"};
  const Study study = load_study("data/corridor.toml", overrides);
  const Timing timing = time_sweep(study, Communicator(), {.threads = 3});
  EXPECT_EQ(timing.steps, 2U * 7 * 10 * 8);
  EXPECT_EQ(timing.threads, 3U);
  for (const double seconds : {timing.product_seconds, timing.shield_seconds,
                               timing.figures_seconds, timing.learning_seconds}) {
    EXPECT_GT(seconds, 0);
  }
  EXPECT_GT(timing.peak_memory, 0U);
  EXPECT_THROW(time_sweep(study, Communicator(), {}, 2), InputError);
}

TEST(Advice, SpellsOutEachKindOfReasonOnce) {
  Study study = load_study("data/corridor.toml");
  study.configurations.resize(4, study.configurations[0]);
  std::map<std::uint64_t, Assessment> assessments;
  assessments[1].figures.guaranteed = true;
  EXPECT_EQ(guarantee_warning(study, assessments), "");

  assessments[0].reasons = {"bound 0.25 is low"};
  assessments[0].remedies = {"wait longer"};
  assessments[2].reasons = {"bound 0.5 is low"};
  assessments[3].reasons = {"no latch"};
  const std::string warning = guarantee_warning(study, assessments);
  for (const char* part : {"3 of 4", "1 more like it", "0.25 is low", "wait longer", "no latch"}) {
    EXPECT_THAT(warning, HasSubstr(part));
  }
  EXPECT_THAT(warning, Not(HasSubstr("0.5 is low")));
}

TEST(Progress, RoundsForReading) {
  EXPECT_EQ(format_rate(999'700), "1M");
  EXPECT_EQ(format_rate(123'456'789), "123M");
  EXPECT_EQ(format_duration(185), "3 min 5 s");
  EXPECT_EQ(format_duration(7800), "2 h 10 min");
}

}  // namespace
}  // namespace twirl
