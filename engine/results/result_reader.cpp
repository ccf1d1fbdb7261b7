#include <optional>

#include "engine/results/h5_stream.h"
#include "engine/results/result_file.h"
#include "engine/results/run_columns.h"

namespace twirl {
namespace {

using h5::RowReader;

class FigureReader {
 public:
  explicit FigureReader(const h5::Group& root) : guaranteed_(root, "guaranteed") {
    for (const auto& [name, figure] : kRealFigures) {
      if (root.has(name)) reals_.emplace_back(figure, RowReader<double>(root, name));
    }
  }

  // Rows must ascend.
  Figures at(std::uint64_t row) {
    Figures figures;
    for (; next_ <= row; ++next_) {
      for (auto& [figure, rows] : reals_) figures.*figure = rows.next();
      figures.guaranteed = guaranteed_.next() != 0;
    }
    return figures;
  }

 private:
  std::vector<std::pair<double Figures::*, RowReader<double>>> reals_;
  RowReader<std::int8_t> guaranteed_;
  std::uint64_t next_ = 0;
};

struct PolicyReader {
  h5::Group root;
  RowReader<std::uint64_t> size{root, "policy_size"};
  RowReader<std::uint32_t> time{root, "policy/time"};
  RowReader<std::uint32_t> world_state{root, "policy/world_state"};
  RowReader<std::uint32_t> automaton_state{root, "policy/automaton_state"};
  RowReader<std::uint32_t> latched{root, "policy/latched"};
  RowReader<std::uint32_t> action{root, "policy/action"};

  void read(const Configuration& configuration, RunRecord& run) {
    const World& world = *configuration.world;
    run.policy.clear();
    for (std::uint64_t left = size.next(); left > 0; --left) {
      const PolicyEntry entry{time.next(), world_state.next(), automaton_state.next(),
                              latched.next(), action.next()};
      if (entry.step >= configuration.horizon || entry.world_state >= world.states() ||
          entry.action >=
              world.first_choice[entry.world_state + 1] - world.first_choice[entry.world_state]) {
        root.reject("a policy does not fit its world");
      }
      run.policy.push_back(entry);
    }
  }
};

struct QTableReader {
  h5::Group root;
  RowReader<std::uint64_t> size{root, "q_table_size"};
  RowReader<std::uint32_t> state{root, "q_table/policy_entry"};
  RowReader<std::uint32_t> action{root, "q_table/action"};
  RowReader<float> value{root, "q_table/value"};

  void read(RunRecord& run) {
    run.q_table.clear();
    for (std::uint64_t left = size.next(); left > 0; --left) {
      run.q_table.push_back({state.next(), action.next(), value.next()});
      if (run.q_table.back().policy_entry >= run.policy.size()) {
        root.reject("a Q table does not fit its policy");
      }
    }
  }
};

}  // namespace

ResultFile::ResultFile(const std::filesystem::path& path)
    : root_(h5::open_file(path, kResultFormat, kResultVersion)) {}

Provenance ResultFile::provenance() const {
  Provenance provenance{root_.get<std::string>("fingerprint"), "unknown", {}, 1};
  if (root_.has_attribute("shard")) provenance.shard = parse_shard(root_.get<std::string>("shard"));
  if (!root_.has("timing")) return provenance;
  const h5::Group group = root_.group("timing");
  provenance.version = group.read_scalar<std::string>("version");
  if (group.has("results_revision")) {
    provenance.revision = group.read_scalar<std::uint64_t>("results_revision");
  }
  return provenance;
}

StudySource ResultFile::source() const {
  StudySource source{root_.get<std::string>("study"), {}};
  const h5::Group files = root_.group("files");
  for (std::size_t number = 0; files.has(std::to_string(number)); ++number) {
    const h5::Group file = files.group(std::to_string(number));
    const auto bytes = file.read<std::uint8_t>("bytes");
    source.files[file.get<std::string>("name")].assign(bytes.begin(), bytes.end());
  }
  return source;
}

Timing ResultFile::timing() const {
  return root_.has("timing") ? read_timing(root_.group("timing")) : Timing{};
}

void ResultFile::visit(const Study& study, const RunVisitor& visitor) const {
  const std::vector<RunRange> ranges = runs_of(study, provenance().shard);
  if (root_.dataset("run").rows() != count_runs(ranges)) {
    root_.reject("it does not hold the runs that its study asks for");
  }
  RunColumnReader records(root_);
  FigureReader figure_rows(root_);
  std::optional<PolicyReader> policies;
  std::optional<QTableReader> q_tables;
  if (root_.has("policy")) policies = PolicyReader{root_};
  if (root_.has("q_table")) q_tables = QTableReader{root_};

  RowReader<std::uint64_t> configuration_rows(root_, "configuration");
  RunRecord run;
  std::uint64_t row = 0;
  for (const RunRange& range : ranges) {
    const Configuration& configuration = study.configurations[range.configuration];
    const Figures figures = figure_rows.at(row);
    for (std::uint64_t index = range.first; index < range.end(); ++index, ++row) {
      records.read(configuration, run);
      if (configuration_rows.next() != range.configuration ||
          run.seed != configuration.first_seed + index) {
        root_.reject("its runs are out of order");
      }
      if (policies) policies->read(configuration, run);
      if (q_tables) q_tables->read(run);
      visitor(range.configuration, figures, run);
    }
  }
}

}  // namespace twirl
