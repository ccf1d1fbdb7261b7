// Algorithm 2 of Aksaray, Yazicioglu and Asarkaya (2021), on the tuned kernel.
#include <algorithm>
#include <utility>

#include "engine/learn/runner.h"
#include "kernels/q_table.h"

namespace twirl {
namespace {

constexpr std::uint64_t kSmallTable = 4U << 20U;

// A layer holds at most all its states, and at most one for each episode.
kernels::TableSize largest_table(const Product& product, Step horizon, bool latching,
                                 std::uint64_t episodes) {
  std::uint64_t states = 0, bytes = 0, largest = 0;
  for (StateId state = 0; state < product.states(); ++state) {
    const std::uint64_t copies = latching && !product.accepting(state) ? 2 : 1;
    const std::uint64_t body =
        kernels::QTable::body_bytes(product.actions(state), product.first_neighbour[state + 1] -
                                                                product.first_neighbour[state]);
    states += copies;
    bytes += copies * body;
    largest = std::max(largest, body);
  }
  states = std::min(states, episodes);
  const std::uint64_t layers = horizon + std::uint64_t{1};
  return kernels::QTable::size_for(horizon, layers * states,
                                   layers * std::min(bytes, states * largest));
}

// Address space, of which a run touches only what it needs.
struct TableMemory {
  explicit TableMemory(kernels::TableSize size)
      : nodes(2 * size.nodes, size.nodes / 64), bodies(size.bodies, size.bodies / 64) {}

  Pages nodes, bodies;
};

class SparseTablePolicy : public Policy {
 public:
  explicit SparseTablePolicy(const kernels::QTable& table) : table_(table) {}

  void list(Step step, std::vector<PolicyChoice>& choices,
            std::vector<float>* values) const override {
    table_.for_each_node(step, [&](const kernels::Node& node) {
      choices.push_back({table_.key(node), table_.action(node, node.greedy)});
      if (values == nullptr) return;
      choices.back().first_value = values->size();
      values->insert(values->end(), table_.row(node), table_.row(node) + node.count);
      (*values)[choices.back().first_value + node.greedy] = node.lead.best;
    });
  }

 private:
  const kernels::QTable& table_;
};

class DenseTablePolicy : public Policy {
 public:
  DenseTablePolicy(const ShieldedEnvironment& environment, const kernels::DenseQTable& table)
      : environment_(environment), table_(table) {}

  void list(Step step, std::vector<PolicyChoice>& choices,
            std::vector<float>* values) const override {
    const std::size_t keys = StateKey::count(table_.states);
    for (std::uint32_t index = 0; index < keys; ++index) {
      const StateKey key = StateKey::from_index(index);
      const Action greedy = table_.greedy[keys * step + index];
      if (greedy == 0) continue;
      choices.push_back({key, greedy - 1});
      if (values == nullptr) continue;
      choices.back().first_value = values->size();
      const float* row = table_.value +
                         (2 * std::size_t{step} + (key.latched() ? 1 : 0)) * table_.choices +
                         environment_.product().first_choice[key.state()];
      environment_.allowed({step, key}).for_each([&](Action a) { values->push_back(row[a]); });
    }
  }

 private:
  const ShieldedEnvironment& environment_;
  const kernels::DenseQTable& table_;
};

class QRunner : public Runner {
 public:
  explicit QRunner(RunSetup setup)
      : setup_(std::move(setup)),
        table_size_(largest_table(setup_.environment.product(), setup_.environment.horizon(),
                                  setup_.environment.shield().latching, setup_.settings.episodes)) {
  }

  // Small tables gain from sharing the cache among few, large ones from many misses in flight.
  std::size_t interleave() const override {
    return table_size_.nodes < kSmallTable ? 4 : kernels::kMostInterleaved;
  }

  std::vector<RunRecord> run(std::span<const std::uint64_t> seeds,
                             const Heartbeat& heartbeat) const override {
    const kernels::LearnModel& model = setup_.environment.model();
    std::vector<RunRecord> records;
    StepCounter counter(heartbeat);
    if (setup_.environment.moves().most_actions > kernels::kMostTunedActions) {
      for (const std::uint64_t seed : seeds) {
        records.push_back(run_reference(seed));
        if (!heartbeat(setup_.settings.episodes * model.horizon, 0)) return {};
      }
      return records;
    }
    std::vector<TableMemory> memory;
    while (memory.size() < std::min(interleave(), seeds.size())) memory.emplace_back(table_size_);
    for (std::size_t first = 0; first < seeds.size(); first += interleave()) {
      const auto group = seeds.subspan(first, std::min(interleave(), seeds.size() - first));
      std::vector<kernels::QTable> tables;
      tables.reserve(group.size());
      for (std::size_t i = 0; i < group.size(); ++i) {
        tables.emplace_back(model, group[i], memory[i].nodes.bytes(), memory[i].bodies.bytes());
      }
      kernels::Rates rates = setup_.rates;
      std::vector<RunRecord> finished =
          setup_.drive(group, [&](std::span<kernels::Run> runs, std::uint64_t episodes) {
            kernels::learn(model, rates, runs, tables, episodes);
            return counter.add(runs.size() * episodes * model.horizon, 0);
          });
      if (finished.empty()) return {};
      for (std::size_t i = 0; i < group.size(); ++i) {
        setup_.conclude(SparseTablePolicy(tables[i]), finished[i]);
        records.push_back(std::move(finished[i]));
      }
    }
    counter.flush(0);
    return records;
  }

  // It holds a table of the whole time-product.
  RunRecord run_reference(std::uint64_t seed) const override {
    const Product& product = setup_.environment.product();
    const std::size_t layers = 2 * std::size_t{setup_.environment.horizon()};
    const Pages values(layers * product.choices() * sizeof(float));
    const Pages greedy(layers * product.states() * sizeof(Action));
    const kernels::DenseQTable table{product.states(), product.choices(), values.as<float>(),
                                     greedy.as<Action>()};
    kernels::Rates rates = setup_.rates;
    const auto advance = [&](std::span<kernels::Run> runs, std::uint64_t episodes) {
      kernels::learn_reference(setup_.environment.model(), rates, runs.front(), table, episodes);
      return true;
    };
    RunRecord record = setup_.drive({&seed, 1}, advance).front();
    setup_.conclude(DenseTablePolicy(setup_.environment, table), record);
    return record;
  }

 private:
  RunSetup setup_;
  kernels::TableSize table_size_;
};

class QLearning : public AgentDefinition {
 public:
  using AgentDefinition::AgentDefinition;

  RunMemory memory(const Product& product, Step horizon, const ShieldSettings& shield,
                   const LearningSettings& settings) const override {
    const kernels::TableSize size =
        largest_table(product, horizon, shield.kind->traits.latches, settings.episodes);
    const std::uint64_t table = size.nodes + size.bodies;
    const std::uint64_t kept = settings.keep_q_table  ? 2 * table
                               : settings.keep_policy ? table / 2
                                                      : 0;
    const std::uint64_t most =
        table + kept + 3 * std::min<std::uint64_t>(2 * table, Pages::kHugePage);
    return {most, most};
  }

  std::unique_ptr<const Runner> prepare(RunSetup setup) const override {
    return std::make_unique<QRunner>(std::move(setup));
  }
};

}  // namespace

const AgentDefinition& q_learning_agent() {
  static const QLearning definition({.name = "q-learning"});
  return definition;
}

}  // namespace twirl
