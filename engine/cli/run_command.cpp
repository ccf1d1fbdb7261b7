#include <fmt/core.h>

#include <memory>

#include "engine/base/machine.h"
#include "engine/cli/command.h"
#include "engine/cli/summary.h"
#include "engine/run/job.h"
#include "engine/run/progress.h"

namespace twirl::cli {
namespace {

struct RunArguments {
  std::string study;
  std::string output;
  std::vector<std::string> overrides;
  std::optional<std::uint64_t> threads;
  std::string memory;
  std::string shard;
  std::optional<double> save_every;
  bool force = false;
  bool no_mpi = false;
};

std::filesystem::path default_output(const std::filesystem::path& study, Shard shard) {
  return study.stem().string() +
         (shard.count > 1 ? fmt::format("-{}-of-{}.h5", shard.index, shard.count) : ".h5");
}

Job job_of(const RunArguments& arguments) {
  Job job{.study = arguments.study, .overrides = arguments.overrides, .force = arguments.force};
  if (!arguments.shard.empty()) job.shard = parse_shard(arguments.shard);
  job.output = arguments.output;
  if (job.output.empty()) job.output = default_output(job.study, job.shard);
  if (arguments.threads == 0U || arguments.threads > kMostThreads) {
    throw InputError(
        fmt::format("--threads takes 1 to {}, not {}", kMostThreads, *arguments.threads));
  }
  job.sweep.threads = arguments.threads.value_or(0);
  if (!arguments.memory.empty()) job.sweep.memory = parse_bytes(arguments.memory);
  job.save_interval = arguments.save_every.value_or(job.save_interval);
  if (!(job.save_interval >= 0 && job.save_interval <= 86'400)) {
    throw InputError(
        fmt::format("--save-every takes 0 to 86400 seconds, not {}", job.save_interval));
  }
  job.sweep.show_progress = true;
  job.sweep.notify = tell_user;
  return job;
}

int run_study(const RunArguments& arguments) {
  const Job job = job_of(arguments);
  const auto work = [&](const Communicator& communicator) {
    if (const auto outcome = run_job(communicator, job)) fmt::print("{}", summary_table(*outcome));
    return kDone;
  };
  return with_communicator(work, arguments.no_mpi);
}

Command run_command() {
  const auto arguments = std::make_shared<RunArguments>();
  return {
      .position = 10,
      .name = "run",
      .summary = "Run every configuration and seed of a study; the same command resumes it",
      .example = "twirl run paper.toml -o paper.h5 --set learning.seeds=16",
      .options =
          {
              {"STUDY", "The study file", &arguments->study, true},
              {"-o,--output", "The result file (default: the study's name with .h5, here)",
               &arguments->output},
              {"--set", "Override a setting: section.key=value", &arguments->overrides},
              {"--threads", "Threads for each process (default: its share of the cores)",
               &arguments->threads},
              {"--memory",
               "Memory for each process, such as 4G (default: its share of what is free)",
               &arguments->memory},
              {"--shard", "Do part I/N of the runs, I from 0; `twirl merge` joins the parts",
               &arguments->shard},
              {"--save-every", "Seconds between saves of finished runs (default: 1)",
               &arguments->save_every},
              {"--force", "Replace a finished output, or another study's unfinished one",
               &arguments->force},
              {"--no-mpi", "Work alone even under a launcher", &arguments->no_mpi},
          },
      .action = [arguments] { return run_study(*arguments); },
  };
}

const Registration kRunRegistration(run_command);

}  // namespace
}  // namespace twirl::cli
