// Adds Expected SARSA from outside the library, and compares it with Q-learning on a study:
//   own_agent paper.toml learning.episodes=20000
#include <twirl/twirl.h>

#include <algorithm>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <map>
#include <memory>
#include <optional>
#include <random>
#include <span>
#include <stdexcept>
#include <tuple>
#include <utility>
#include <vector>

namespace {

using Actions = std::span<const std::uint32_t>;

// Its target is the mean of the next values under its own exploration.
class ExpectedSarsa : public twirl::ShieldedMdp::Agent {
 public:
  ExpectedSarsa(twirl::LearningOptions options, std::uint32_t horizon, std::uint64_t seed)
      : options_(std::move(options)), horizon_(horizon), random_(seed) {}

  std::uint32_t act(const twirl::Situation& now, Actions allowed) override {
    // A situation always allows the same actions, so its values go by position among them.
    const auto [entry, fresh] = values_.try_emplace(key_of(now), allowed.size());
    std::vector<double>& values = entry->second;
    if (fresh) std::ranges::generate(values, [&] { return -1e-3 * uniform(); });  // breaks ties

    const auto best = std::ranges::max_element(values);
    double mean = 0;
    for (const double value : values) mean += value / static_cast<double>(values.size());
    if (now.step > 0) update((1 - options_.explore) * *best + options_.explore * mean);

    const std::size_t choice =
        uniform() < options_.explore ? random_() % values.size() : best - values.begin();
    last_value_ = &values[choice];
    return allowed[choice];
  }

  void observe(const twirl::Situation& /*from*/, std::uint32_t /*action*/, double reward,
               const twirl::Situation& to) override {
    last_reward_ = reward;
    if (to.step == horizon_) update(0);
  }

  std::optional<std::uint32_t> greedy(const twirl::Situation& situation,
                                      Actions allowed) const override {
    const std::vector<double>& values = values_.at(key_of(situation));
    return allowed[std::ranges::max_element(values) - values.begin()];
  }

 private:
  using Key = std::tuple<std::uint32_t, std::uint32_t, std::uint32_t, bool>;

  static Key key_of(const twirl::Situation& at) {
    return {at.step, at.state, at.automaton_state, at.latched};
  }

  double uniform() { return std::uniform_real_distribution()(random_); }

  void update(double next) {
    *last_value_ += options_.alpha * (last_reward_ + options_.gamma * next - *last_value_);
  }

  twirl::LearningOptions options_;
  std::uint32_t horizon_;
  std::mt19937_64 random_;
  std::map<Key, std::vector<double>> values_;
  double* last_value_ = nullptr;
  double last_reward_ = 0;
};

void show(const char* agent, const std::vector<twirl::RunResult>& runs) {
  double earned = 0;
  double success = 0;
  for (const twirl::RunResult& run : runs) {
    earned += run.policy_return / static_cast<double>(runs.size());
    success += run.policy_success / static_cast<double>(runs.size());
  }
  std::printf("  %-14s return %.4f, success %.4f\n", agent, earned, success);
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2) throw std::runtime_error("usage: own_agent STUDY [section.key=value ...]");
  for (twirl::StudyEntry& entry :
       twirl::ShieldedMdp::from_study(argv[1], {argv + 2, argv + argc})) {
    entry.learning.evaluate = true;
    const twirl::Certification proof = entry.mdp.certify(entry.learning);
    std::printf("%s: %s, optimal return %.4f\n", entry.description.c_str(),
                proof.guaranteed ? "guaranteed" : "NOT guaranteed", proof.optimal_return);
    const auto make_agent = [&](std::uint64_t seed) {
      return std::make_unique<ExpectedSarsa>(entry.learning, entry.mdp.horizon(), seed);
    };
    show("expected-sarsa", entry.mdp.learn_with(make_agent, entry.learning));
    show(entry.learning.agent.c_str(), entry.mdp.learn(entry.learning));
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 2;
}
