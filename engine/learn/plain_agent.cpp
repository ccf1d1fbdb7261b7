#include "engine/learn/plain_agent.h"

#include <fmt/format.h>

#include <utility>

#include "engine/base/error.h"

namespace twirl {
namespace {

// It draws as the tuned kernel does: one number for the agent and one for the world at each step.
void play_episode(const ShieldedEnvironment& environment, PlainAgent& agent, kernels::Run& run) {
  Position at = agent.begin_episode({0, run.begin_episode(environment.model())});
  Step accepted = 0;
  while (true) {
    run.path[at.step] = at.state();
    if (!environment.accepted(at)) accepted = at.step + 1;
    if (environment.over(at)) break;

    const std::size_t stream = at.step % kernels::kStreams;
    const ActionSet allowed = environment.allowed(at);
    const Action action = agent.act(at, allowed, run.streams.draw(stream));
    if (!allowed.contains(action)) {
      throw InputError(
          fmt::format("the agent chose action {} in state {} at step {}, which is not allowed",
                      action, environment.product().world_state[at.state()], at.step));
    }
    const auto [next, reward] = environment.step(at, allowed, action, run.streams.draw(stream));
    run.reward_at[at.step] += reward;
    agent.observe({at, action, reward, next});
    at = next;
  }
  ++run.accepted_at[accepted];
  run.end_episode(environment.model(), at.state());
  agent.end_episode();
}

class PlainRunner : public Runner {
 public:
  PlainRunner(RunSetup setup, AgentFactory make_agent)
      : setup_(std::move(setup)), make_agent_(std::move(make_agent)) {}

  std::vector<RunRecord> run(std::span<const std::uint64_t> seeds,
                             const Heartbeat& heartbeat) const override {
    std::vector<RunRecord> records;
    StepCounter counter(heartbeat);
    for (const std::uint64_t seed : seeds) {
      const std::unique_ptr<PlainAgent> agent = make_agent_(setup_, seed, counter);
      const auto advance = [&](std::span<kernels::Run> runs, std::uint64_t episodes) {
        for (; episodes > 0; --episodes) {
          play_episode(setup_.environment, *agent, runs.front());
          if (!counter.add(setup_.environment.horizon(), agent->bytes())) return false;
        }
        return true;
      };
      std::vector<RunRecord> finished = setup_.drive({&seed, 1}, advance);
      if (finished.empty()) return {};
      agent->finish(records.emplace_back(std::move(finished.front())));
    }
    counter.flush(0);
    return records;
  }

 private:
  RunSetup setup_;
  AgentFactory make_agent_;
};

class UniformAgent : public PlainAgent {
 public:
  Action act(Position /*at*/, const ActionSet& allowed, Draw draw) override {
    return allowed.pick(draw);
  }
};

}  // namespace

std::unique_ptr<const Runner> plain_runner(RunSetup setup, AgentFactory make_agent) {
  return std::make_unique<PlainRunner>(std::move(setup), std::move(make_agent));
}

std::unique_ptr<const Runner> uniform_runner(RunSetup setup) {
  return plain_runner(std::move(setup), [](const RunSetup&, std::uint64_t, StepCounter&) {
    return std::make_unique<UniformAgent>();
  });
}

}  // namespace twirl
