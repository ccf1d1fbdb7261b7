#include "engine/learn/learner.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "engine/env/moves.h"
#include "engine/learn/policy.h"
#include "engine/learn/tally.h"
#include "engine/verify/induction.h"
#include "kernels/q_table.h"

namespace twirl {
namespace {

constexpr std::uint64_t kHeartbeatSteps = 1U << 19U;
constexpr std::uint64_t kSmallTable = 4U << 20U;

double ratio_per_episode(Schedule schedule, std::uint64_t episodes) {
  if (schedule.from == schedule.to || episodes < 2) return 1;
  return std::pow(schedule.to / schedule.from, 1 / static_cast<double>(episodes - 1));
}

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

}  // namespace

std::uint64_t most_run_bytes(const Product& product, Step horizon, ShieldKind shield,
                             const LearningSettings& settings) {
  const std::uint64_t record = 32 * (horizon + std::uint64_t{128});
  if (settings.agent != Agent::q_learning) return record;
  const kernels::TableSize size =
      largest_table(product, horizon, latches(shield), settings.episodes);
  const std::uint64_t table = size.nodes + size.bodies;
  const std::uint64_t kept = settings.keep_q_table  ? 2 * table
                             : settings.keep_policy ? table / 2
                                                    : 0;
  return record + table + kept + 3 * std::min<std::uint64_t>(2 * table, Pages::kHugePage);
}

struct Learner::Tables {
  std::shared_ptr<const Shield> shield;
  std::shared_ptr<const MoveTable> moves;
  LearningSettings settings;
  StateId start = 0;
  std::vector<StateId> restart;  // the adversary's own; otherwise the product's is used
  kernels::LearnModel model;
  kernels::Rates rates;
  std::vector<std::uint64_t> edges, pauses;
  kernels::TableSize table_size;

  // Calls advance(runs, episodes) until the runs end, or until it gives false.
  template <typename Advance>
  std::vector<RunRecord> drive(std::span<const std::uint64_t> seeds, Advance advance) const {
    std::vector<Tally> tallies;
    std::vector<kernels::Run> runs;
    tallies.reserve(seeds.size());
    for (const std::uint64_t seed : seeds) {
      tallies.emplace_back(*shield->product, model.horizon, settings, edges, seed);
      runs.push_back(tallies.back().begin_run(start));
    }
    const std::uint64_t longest = 1 + kHeartbeatSteps / (seeds.size() * (model.horizon + 1));
    std::uint64_t done = 0;
    for (const std::uint64_t pause : pauses) {
      while (done < pause) {
        const std::uint64_t episodes = std::min(longest, pause - done);
        if (!advance(std::span(runs), episodes)) return {};
        done += episodes;
      }
      for (Tally& tally : tallies) tally.close(done);
    }
    std::vector<RunRecord> records;
    records.reserve(seeds.size());
    for (Tally& tally : tallies) records.push_back(tally.take());
    return records;
  }
};

Learner::Learner(std::shared_ptr<const Shield> shield, const LearningSettings& settings,
                 std::shared_ptr<const MoveTable> moves) {
  const Product& product = *shield->product;
  auto tables = std::make_shared<Tables>();
  tables->settings = settings;
  tables->moves =
      moves ? std::move(moves) : std::make_shared<MoveTable>(product, settings.objective);
  tables->start = product.start;
  if (settings.agent == Agent::adversary) {
    Adversary adversary = find_adversary(*shield, Dynamics(product));
    tables->start = adversary.start;
    tables->restart.assign(product.states(), adversary.start);
    shield = std::make_shared<Shield>(std::move(adversary.policy));
  }
  tables->model = {.horizon = shield->horizon,
                   .shield = shield->view(),
                   .first_choice = product.first_choice.data(),
                   .moves = tables->moves->moves.data(),
                   .first_neighbour = product.first_neighbour.data(),
                   .accepting = tables->moves->accepting.data(),
                   .restart = (tables->restart.empty() ? product.restart : tables->restart).data(),
                   .neighbour = product.neighbour.data(),
                   .columns = tables->moves->columns.data(),
                   .slots = tables->moves->slots.data(),
                   .slip_limit = tables->moves->slip_limit};
  tables->rates = {settings.alpha.from, ratio_per_episode(settings.alpha, settings.episodes),
                   settings.explore.from, ratio_per_episode(settings.explore, settings.episodes),
                   static_cast<float>(settings.gamma)};
  tables->edges = curve_edges(settings.episodes);
  tables->pauses = Tally::pauses(tables->edges);
  tables->table_size = largest_table(product, shield->horizon, shield->latching, settings.episodes);
  tables->shield = std::move(shield);
  tables_ = std::move(tables);
}

std::size_t Learner::interleave() const {
  if (tables_->settings.agent != Agent::q_learning) return 1;
  // Small tables gain from sharing the cache among few, large ones from many misses in flight.
  return tables_->table_size.nodes < kSmallTable ? 4 : kernels::kMostInterleaved;
}

std::vector<RunRecord> Learner::run(std::span<const std::uint64_t> seeds,
                                    const Heartbeat& heartbeat) const {
  const Tables& shared = *tables_;
  const kernels::LearnModel& model = shared.model;
  const bool learns = shared.settings.agent == Agent::q_learning;
  std::vector<RunRecord> records;
  if (learns && shared.moves->most_actions > kernels::kMostTunedActions) {
    for (const std::uint64_t seed : seeds) {
      records.push_back(run_reference(seed));
      if (heartbeat && !heartbeat(shared.settings.episodes * model.horizon)) return {};
    }
    return records;
  }
  std::vector<TableMemory> memory;
  while (learns && memory.size() < std::min(interleave(), seeds.size())) {
    memory.emplace_back(shared.table_size);
  }
  std::uint64_t unreported = 0;
  for (std::size_t first = 0; first < seeds.size(); first += interleave()) {
    const auto group = seeds.subspan(first, std::min(interleave(), seeds.size() - first));
    std::vector<kernels::QTable> tables;
    for (std::size_t i = 0; learns && i < group.size(); ++i) {
      tables.emplace_back(model, group[i], memory[i].nodes.bytes(), memory[i].bodies.bytes());
    }
    kernels::Rates rates = shared.rates;
    std::vector<RunRecord> finished =
        shared.drive(group, [&](std::span<kernels::Run> runs, std::uint64_t episodes) {
          if (learns) {
            kernels::learn(model, rates, runs, tables, episodes);
          } else {
            for (kernels::Run& each : runs) kernels::wander(model, each, episodes);
          }
          unreported += runs.size() * episodes * model.horizon;
          if (!heartbeat || (unreported < kHeartbeatSteps / 8 && model.horizon > 0)) return true;
          return heartbeat(std::exchange(unreported, 0));
        });
    if (finished.empty()) return {};
    for (std::size_t i = 0; i < group.size(); ++i) {
      if (learns) store_policy(*shared.shield, tables[i], shared.settings, finished[i]);
      records.push_back(std::move(finished[i]));
    }
  }
  if (heartbeat && unreported > 0) heartbeat(unreported);
  return records;
}

RunRecord Learner::run_reference(std::uint64_t seed) const {
  const Tables& shared = *tables_;
  if (shared.settings.agent != Agent::q_learning) return run({&seed, 1}).front();
  const Product& product = *shared.shield->product;
  const std::size_t layers = 2 * std::size_t{shared.model.horizon};
  const Pages values(layers * product.choices() * sizeof(float));
  const Pages greedy(layers * product.states() * sizeof(Action));
  const kernels::DenseQTable table{product.states(), product.choices(), values.as<float>(),
                                   greedy.as<Action>()};
  kernels::Rates rates = shared.rates;
  const auto advance = [&](std::span<kernels::Run> runs, std::uint64_t episodes) {
    kernels::learn_reference(shared.model, rates, runs.front(), table, episodes);
    return true;
  };
  RunRecord record = shared.drive({&seed, 1}, advance).front();
  store_policy(*shared.shield, table, shared.settings, record);
  return record;
}

}  // namespace twirl
