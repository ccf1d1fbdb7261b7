// The stated speed baseline: Algorithms 1 and 2 on the paper's case, written the
// plain way a C++ programmer would write them in an afternoon. Speed targets are
// ratios to the figure that this prints, taken in the same run.
//
//   g++ -O3 -march=native -std=c++20 yardstick.cpp -o yardstick && ./yardstick [--quick] [episodes]
//
// --quick runs the same loop with xoshiro256++ and single precision.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <iterator>
#include <map>
#include <string>
#include <vector>

#include "dice.h"

namespace {

constexpr int kHorizon = 62, kActions = 9, kDone = 7;
constexpr double kSlip = 0.1, kEpsilon = 0.1, kPrDes = 0.7;
constexpr double kAlpha = 0.1, kGamma = 0.95, kExplore = 0.1;
const std::string kMap =
    ".......B"
    ".X......"
    "...###.."
    "2..###.."
    "##.###.."
    "##....P."
    "........"
    ".1++....";

// Progress through "hold P, then hold D1 or D2, then hold Base".
int advance(int q, char cell) {
  if (q < 2) return cell == 'P' ? q + 1 : 0;
  if (q < 5) return cell == '1' ? (q == 3 ? 5 : 3) : cell == '2' ? (q == 4 ? 5 : 4) : 2;
  if (q < kDone) return cell == 'B' ? q + 1 : 5;
  return kDone;
}

struct State {
  int cell = 0, q = 0, distance = 0, restart = 0;
  double reward = 0;
  std::array<int, kActions> next{};
  std::vector<int> feasible{};
};

std::vector<State> build_product() {
  constexpr int kRow[] = {-1, -1, 0, 1, 1, 1, 0, -1, 0}, kCol[] = {0, 1, 1, 1, 0, -1, -1, -1, 0};
  std::vector<State> states;
  std::map<std::pair<int, int>, int> ids;
  const auto enter = [&](int cell, int q_before) {
    const int q = advance(q_before, kMap[cell]);
    const auto [it, fresh] = ids.try_emplace({cell, q}, static_cast<int>(states.size()));
    const double reward = kMap[cell] == 'X' ? 10 : kMap[cell] == '+' ? 1 : 0;
    if (fresh) states.push_back({cell, q, q == kDone ? 0 : 1000, 0, reward});
    return it->second;
  };
  enter(static_cast<int>(kMap.find('B')), 0);
  for (std::size_t p = 0; p < states.size(); ++p) {
    const int restart = enter(states[p].cell, 0);
    states[p].restart = restart;
    for (int a = 0; a < kActions; ++a) {
      const int row = states[p].cell / 8 + kRow[a], col = states[p].cell % 8 + kCol[a];
      if (row < 0 || row > 7 || col < 0 || col > 7 || kMap[row * 8 + col] == '#') continue;
      const int next = enter(row * 8 + col, states[p].q);
      states[p].next[a] = next;
      states[p].feasible.push_back(a);
    }
  }
  for (std::size_t pass = 0; pass < states.size(); ++pass)
    for (State& s : states)
      for (int a : s.feasible) s.distance = std::min(s.distance, states[s.next[a]].distance + 1);
  return states;
}

double lower_bound(int steps, int distance) {
  double sum = 0, ways = 1;
  for (int i = 0; 2 * i <= steps - distance; ways = ways * (steps - i) / (i + 1), ++i)
    sum += ways * std::pow(kEpsilon, i) * std::pow(1 - kEpsilon, steps - i);
  return sum;
}

// Every move can slip to every neighbour here, so a state keeps all its actions or none.
std::vector<int> allowed_actions(const std::vector<State>& states, const State& s, int t) {
  const auto nearer = [&](int a, int b) {
    return states[s.next[a]].distance < states[s.next[b]].distance;
  };
  const int worst = states[s.next[*std::ranges::max_element(s.feasible, nearer)]].distance;
  if (s.q == kDone || lower_bound(kHorizon - t - 1, worst) >= kPrDes) return s.feasible;
  return {*std::ranges::min_element(s.feasible, nearer)};
}

template <typename Dice>
[[gnu::noinline]] void learn(int episodes) {
  using Real = typename Dice::Real;
  const std::vector<State> states = build_product();
  const int n = static_cast<int>(states.size());
  std::vector<std::vector<int>> allowed((kHorizon + 1) * n);
  for (int z = 0; z < kHorizon * n; ++z) allowed[z] = allowed_actions(states, states[z % n], z / n);

  Dice dice(1);
  std::vector<Real> q_table;
  std::generate_n(std::back_inserter(q_table), allowed.size() * kActions,
                  [&] { return -0.001 * dice.uniform(); });
  const auto any_of = [&](const std::vector<int>& items) {
    return items[dice.below(items.size())];
  };
  int satisfied = 0, p = 0;
  double final_reward = 0;
  const std::clock_t began = std::clock();
  for (int episode = 0; episode < episodes; ++episode) {
    for (int t = 0; t < kHorizon; ++t) {
      const int z = t * n + p;
      Real* q = &q_table[z * kActions];
      int action = allowed[z][0];
      if (dice.uniform() < Real(kExplore)) {
        action = any_of(allowed[z]);
      } else {
        for (int a : allowed[z])
          if (q[a] > q[action]) action = a;
      }
      int move = action;
      if (dice.uniform() < Real(kSlip))
        while (move == action) move = any_of(states[p].feasible);
      p = states[p].next[move];
      const int z_next = (t + 1) * n + p;
      Real best = t + 1 < kHorizon ? -HUGE_VAL : 0;
      for (int a : allowed[z_next]) best = std::max(best, q_table[z_next * kActions + a]);
      q[action] += Real(kAlpha) * (Real(states[p].reward) + Real(kGamma) * best - q[action]);
      if (episode >= episodes - 5000) final_reward += states[p].reward;
    }
    satisfied += states[p].q == kDone;
    p = states[p].restart;
  }
  const double seconds = static_cast<double>(std::clock() - began) / CLOCKS_PER_SEC;
  std::printf("product_states %d\nsuccess_ratio %.4f\nfinal_reward %.1f\nsteps_per_second %.0f\n",
              n, 1.0 * satisfied / episodes, final_reward / std::min(episodes, 5000),
              1.0 * episodes * kHorizon / seconds);
}

}  // namespace

int main(int argc, char** argv) {
  const bool quick = argc > 1 && argv[1] == std::string("--quick");
  const int count_at = quick ? 2 : 1;
  const int episodes = argc > count_at ? std::stoi(argv[count_at]) : 400000;
  (quick ? learn<twirl::bench::QuickDice> : learn<twirl::bench::TextbookDice>)(episodes);
}
