// A study's runs in groups: the shard that a job takes, and the batches that are run and saved.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "engine/learn/record.h"
#include "engine/results/packing.h"
#include "engine/study/study.h"
#include "engine/verify/figures.h"

namespace twirl {

// Consecutive runs of one configuration, counted from its first seed.
struct RunRange {
  std::uint64_t configuration = 0;
  std::uint64_t first = 0;
  std::uint64_t count = 0;

  std::uint64_t end() const { return first + count; }
  auto operator<=>(const RunRange&) const = default;
};

struct PackedRuns {
  RunRange range;
  std::string bytes;  // a packed std::vector<RunRecord>
};

struct Shard {
  std::uint64_t index = 0;
  std::uint64_t count = 1;

  bool operator==(const Shard&) const = default;
};

Shard parse_shard(std::string_view text);  // "I/N"; throws InputError
std::string name_of(Shard shard);

// In order. Shards differ by at most one run, in each configuration and in all.
std::vector<RunRange> runs_of(const Study& study, Shard shard = {});

std::uint64_t count_runs(const std::vector<RunRange>& ranges);

// The runs of `wanted` that are not in `done`. Both are sorted; those of `done` may overlap.
std::vector<RunRange> without(const std::vector<RunRange>& wanted,
                              const std::vector<RunRange>& done);

// A source calls the visitor on each run, by configuration and then seed, and may be used again.
using RunVisitor =
    std::function<void(std::size_t configuration, const Figures& figures, const RunRecord& run)>;
using RunSource = std::function<void(const RunVisitor&)>;

// Every figure but `guaranteed`, under its name in the result file.
inline constexpr std::array<std::pair<const char*, double Figures::*>, 8> kRealFigures = {{
    {"initial_bound", &Figures::initial_bound},
    {"worst_case", &Figures::worst_case},
    {"certificate", &Figures::certificate},
    {"best_case", &Figures::best_case},
    {"best_case_any_start", &Figures::best_case_any_start},
    {"optimal_return", &Figures::optimal_return},
    {"constrained_optimum", &Figures::constrained_optimum},
    {"pruned_share", &Figures::pruned_share},
}};
static_assert(sizeof(Figures) == (kRealFigures.size() + 1) * sizeof(double), "a figure is missing");

// A change to any of these is a new kPieceVersion.
void fields(auto& archive, MaybeConst<Figures> auto& figures) {
  archive(figures.guaranteed);
  for (const auto& [name, figure] : kRealFigures) archive(figures.*figure);
}
void fields(auto& archive, MaybeConst<PolicyEntry> auto& entry) {
  archive(entry.step, entry.world_state, entry.automaton_state, entry.latched, entry.action);
}
void fields(auto& archive, MaybeConst<QEntry> auto& entry) {
  archive(entry.policy_entry, entry.action, entry.value);
}
void fields(auto& archive, MaybeConst<RunRecord> auto& run) {
  archive(run.seed, run.episodes, run.satisfied, run.final_reward, run.final_return,
          run.accepted_at, run.bin_satisfied, run.bin_reward, run.first_trajectory,
          run.last_trajectory, run.policy, run.q_table);
}
void fields(auto& archive, MaybeConst<RunRange> auto& range) {
  archive(range.configuration, range.first, range.count);
}
void fields(auto& archive, MaybeConst<Shard> auto& shard) { archive(shard.index, shard.count); }
void fields(auto& archive, MaybeConst<StudySource> auto& source) {
  archive(source.text, source.files);
}

}  // namespace twirl
