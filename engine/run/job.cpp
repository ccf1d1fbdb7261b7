#include "engine/run/job.h"

#include <fmt/core.h>

#include <thread>

#include "engine/base/version.h"
#include "engine/run/advice.h"
#include "engine/run/interruption.h"
#include "engine/run/progress.h"
#include "engine/run/saver.h"

namespace twirl {
namespace {

void follow(const Communicator& communicator, const Study& study, const Job& job) {
  // Once one rank has gone, a launcher kills the rest at once, so give the leader time to save.
  // Static, since a rank that has run out of work returns from here long before the leader ends.
  static const Interruption interruption(
      [] { std::this_thread::sleep_for(std::chrono::seconds(2)); });
  Sweep sweep(study, communicator, job.sweep, {});
  sweep.assess();
  Failure failure;
  sweep.learn({}, failure);
}

std::string opening_line(const Job& job, std::uint64_t configurations, std::uint64_t runs,
                         const Sweep& sweep, const Communicator& communicator) {
  return fmt::format("{}{}: {} of {} on {}{}", job.study.string(),
                     job.shard.count > 1 ? ", shard " + name_of(job.shard) : "",
                     counted(runs, "run"), counted(configurations, "configuration"),
                     counted(sweep.threads(), "thread"),
                     communicator.size() > 1 ? " in " + counted(communicator.size(), "rank") : "");
}

std::string closing_line(const Job& job, const Timing& timing, double seconds) {
  std::string line = fmt::format("wrote {} in {}", job.output.string(), format_duration(seconds));
  if (timing.steps == 0) return line;
  return fmt::format("{}, learning at {} steps/s", line,
                     format_rate(static_cast<double>(timing.steps) / timing.learning_seconds));
}

std::vector<Summary> lead(const Communicator& communicator, const Study& study, const Job& job,
                          const Stopwatch& stopwatch) {
  const Notify& notify = job.sweep.notify;
  for (const std::string& warning : study.warnings) notify("warning: " + warning);
  refuse_overwriting(job.study, job.output);
  for (const auto& [name, bytes] : study.source.files) {
    refuse_overwriting(job.study.parent_path() / name, job.output);
  }
  Output output(job.output, study, {fingerprint(study), std::string(version()), job.shard},
                job.force, notify);
  const std::vector<RunRange> all = runs_of(study, job.shard);
  const std::vector<RunRange> missing = output.missing();
  const std::uint64_t resumed = count_runs(all) - count_runs(missing);

  Failure failure;
  Saver saver(output, job.save_interval, failure);
  const auto saved = [&] {
    return fmt::format("{} of {} are saved in {}", resumed + saver.runs_saved(),
                       counted(count_runs(all), "run"), output.folder().string());
  };
  const Interruption interruption([&] {
    saver.flush();
    notify(fmt::format("stopped: {}; run the same command to go on", saved()));
  });

  Sweep sweep(study, communicator, job.sweep, missing);
  output.begin();
  notify(opening_line(job, all.size(), count_runs(all), sweep, communicator));
  if (resumed > 0) notify("resuming: " + saved());
  const std::map<std::uint64_t, Assessment> assessments = sweep.assess();
  if (const std::string warning = guarantee_warning(study, assessments); !warning.empty()) {
    notify(warning);
  }

  const auto save = [&](PackedRuns runs) {
    const auto assessed = assessments.find(runs.range.configuration);
    saver.add(
        {std::move(runs), assessed == assessments.end() ? Figures{} : assessed->second.figures});
  };
  try {
    Timing timing = sweep.learn(save, failure, resumed);
    saver.flush();
    failure.rethrow();
    timing.saving_seconds = saver.seconds();
    timing.total_seconds = stopwatch.seconds();
    std::vector<Summary> summaries = output.finish(timing);
    notify(closing_line(job, timing, stopwatch.seconds()));
    return summaries;
  } catch (const std::runtime_error& error) {
    // The place was writable at the start, so whatever fails now is the machine.
    saver.flush();
    throw MachineError(fmt::format("{}\n{}; once that is put right, run the same command to go on",
                                   error.what(), saved()));
  }
}

}  // namespace

std::optional<Outcome> run_job(const Communicator& communicator, const Job& job) {
  const Stopwatch stopwatch;
  Outcome outcome{.study = load_study(communicator, job.study, job.overrides)};
  if (!communicator.leads()) {
    follow(communicator, outcome.study, job);
    return std::nullopt;
  }
  outcome.summaries = lead(communicator, outcome.study, job, stopwatch);
  return outcome;
}

}  // namespace twirl
