#include "bench/harness.h"

#include <fmt/core.h>
#include <omp.h>

#include <cstdlib>

#include "engine/base/machine.h"
#include "kernels/targets.h"

namespace twirl::bench {
namespace {

bool any_failed = false;

Loaded& load(const Workload& workload) {
  static std::unique_ptr<Loaded> loaded;
  static std::string name;
  if (!loaded || name != workload.name) {
    loaded.reset();
    loaded = std::make_unique<Loaded>(workload);
    name = workload.name;
  }
  return *loaded;
}

void print_help() {
  fmt::print(
      "  --study=FILE             measure this study's first configuration\n"
      "  --set=section.key=value  override a key; may be repeated\n"
      "and Google Benchmark's --benchmark_filter=REGEX, --benchmark_list_tests,\n"
      "--benchmark_repetitions=N, --benchmark_format=json, --benchmark_out=FILE\n");
}

}  // namespace

Workload Workload::with(const std::string& suffix, const std::vector<std::string>& more) const {
  Workload changed{name + suffix, path, overrides, large};
  changed.overrides.insert(changed.overrides.end(), more.begin(), more.end());
  return changed;
}

Workload paper_case() { return {"paper", TWIRL_SOURCE_DIR "/data/paper.toml", {}}; }

Workload shipped(const std::string& name) {
  return {name, TWIRL_SOURCE_DIR "/bench/studies/" + name + ".toml", {}};
}

std::vector<Workload> real_maps() {
  const char* samples = std::getenv("TWIRL_SAMPLES");
  if (samples == nullptr || *samples == '\0') return {};
  const auto map = [&](const char* name, const char* file) {
    const auto path = std::filesystem::absolute(samples) / "files/movingai" / file;
    return Workload{name, shipped(name).path, {"world.file=" + path.string()}, true};
  };
  return {map("warehouse", "warehouse-20-40-10-2-2.map"), map("berlin", "Berlin_1_256.map"),
          map("maze512", "maze512-32-9.map")};
}

Loaded::Loaded(const Workload& workload)
    : study(load_study(workload.path, workload.overrides)),
      stages(study),
      configuration(study.configurations.front()) {}

std::vector<unsigned> thread_counts() {
  std::vector<unsigned> counts;
  for (unsigned threads = 1; threads < default_threads(); threads *= 2) counts.push_back(threads);
  counts.push_back(default_threads());
  return counts;
}

benchmark::internal::Benchmark* add(const std::string& name, const Workload& workload,
                                    const Body& body, unsigned threads, const std::string& target) {
  const std::string title = fmt::format("{}/{}/threads:{}{}{}", name, workload.name, threads,
                                        target.empty() ? "" : "/", target);
  const auto measure = [=](benchmark::State& state) {
    omp_set_num_threads(static_cast<int>(threads));
    kernels::use_vector_target(target.empty() ? kernels::vector_targets().front() : target);
    body(state, load(workload));
  };
  return benchmark::RegisterBenchmark(title.c_str(), measure)
      ->UseRealTime()
      ->Unit(benchmark::kMillisecond);
}

void per_second(benchmark::State& state, const std::string& name, double amount) {
  state.counters[name + "_per_second"] = {amount, benchmark::Counter::kIsIterationInvariantRate};
}

void verify(benchmark::State& state, bool correct, const char* otherwise) {
  if (correct) return;
  any_failed = true;
  state.SkipWithError(otherwise);
}

int run(int argc, char** argv, std::vector<Workload> defaults,
        const std::function<void(const Workload&)>& register_benchmarks) {
  benchmark::Initialize(&argc, argv, print_help);
  std::vector<std::string> overrides;
  for (const std::string argument : std::span(argv + 1, argc - 1)) {
    const std::string value = argument.substr(argument.find('=') + 1);
    if (argument.starts_with("--study=")) {
      defaults = {{std::filesystem::path(value).stem(), value, {}}};
    } else if (argument.starts_with("--set=")) {
      overrides.push_back(value);
    } else {
      fmt::print(stderr, "unknown argument '{}'; see --help\n", argument);
      return 2;
    }
  }
  try {
    for (const Workload& workload : defaults) register_benchmarks(workload.with("", overrides));
    benchmark::AddCustomContext("vector_target", kernels::vector_targets().front());
    benchmark::RunSpecifiedBenchmarks();
  } catch (const std::exception& error) {
    fmt::print(stderr, "{}\n", error.what());
    return 2;
  }
  return any_failed ? 1 : 0;
}

}  // namespace twirl::bench
