// For one start, the pairs (probability, return) of randomised policies form a convex set whose
// corners are deterministic policies. Each price of probability, a multiplier of the Lagrangian
// dual, finds one corner for every start. The next price is the slope between the two corners known
// on either side of Pr_des, for the first start whose optimum is still in doubt.
#include "engine/verify/optimum.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "engine/verify/figures.h"

namespace twirl {
namespace {

struct Corner {
  double probability = 0;
  double discounted_return = 0;
};

// What is known of one start's optimum.
class Bracket {
 public:
  Bracket(Corner greedy, Corner safe, double pr_des)
      : greedy_(greedy), safe_(safe), pr_des_(pr_des) {}

  bool feasible() const { return meets(greedy_) || meets(safe_); }
  bool settled() const {
    const double rounding = 1e-11 * std::abs(greedy_.discounted_return) + 1e-14 * price();
    return meets(greedy_) || upper_bound_ <= chord(price()) + rounding;
  }
  double optimum() const {
    if (meets(greedy_)) return greedy_.discounted_return;
    return std::max(worth(safe_, price()), safe_.discounted_return);
  }
  double price() const {
    return std::max(0.0, (greedy_.discounted_return - safe_.discounted_return) /
                             (safe_.probability - greedy_.probability));
  }

  void add(Corner found, double its_price) {
    if (settled()) return;
    upper_bound_ = std::min(upper_bound_, worth(found, its_price));
    if (!settled() && worth(found, price()) > chord(price()))
      (meets(found) ? safe_ : greedy_) = found;
  }

 private:
  bool meets(Corner corner) const { return corner.probability >= pr_des_ - kThresholdTolerance; }
  double worth(Corner corner, double at) const {
    return corner.discounted_return + at * (corner.probability - pr_des_);
  }
  double chord(double at) const { return std::max(worth(safe_, at), worth(greedy_, at)); }

  Corner greedy_, safe_;
  double pr_des_;
  double upper_bound_ = std::numeric_limits<double>::infinity();
};

}  // namespace

double constrained_optimum(const Dynamics& truth, Step horizon, Objective objective, double gamma,
                           double pr_des) {
  const Product& product = truth.product();
  const ChoiceRewards rewards(product, objective);
  std::vector<double> discount(horizon, 1);
  for (Step step = 1; step < horizon; ++step) {
    if (discount[step - 1] < 1e-200) discount[step - 1] = 0;
    discount[step] = discount[step - 1] * gamma;
  }
  std::vector<Action> policy(product.states());
  const auto best_for = [&](double return_weight, double probability_weight) {
    TwoLayers mixed(acceptance(product, probability_weight));
    TwoLayers probability(acceptance(product)), earned(acceptance(product, 0));
    for_each_layer(product, horizon, "constrained optimum", [&](Step step) {
      mixed.step_back(truth, rewards.added_to({.reward_weight = return_weight * discount[step],
                                               .best = policy.data()}));
      probability.step_back(truth, {.only = policy.data()});
      earned.step_back(truth, rewards.added_to({.only = policy.data(), .discount = gamma}));
    });
    std::vector<Corner> corners;
    corners.reserve(product.starts.size());
    for (const StateId start : product.starts) {
      corners.push_back({probability.current[start], earned.current[start]});
    }
    return corners;
  };

  const std::vector<Corner> greedy = best_for(1, 0);
  const bool binding =
      std::ranges::min(greedy, {}, &Corner::probability).probability < pr_des - kThresholdTolerance;
  const std::vector<Corner> safe = binding ? best_for(0, 1) : greedy;
  std::vector<Bracket> brackets;
  brackets.reserve(greedy.size());
  for (std::size_t i = 0; i < greedy.size(); ++i) brackets.emplace_back(greedy[i], safe[i], pr_des);
  if (!std::ranges::all_of(brackets, &Bracket::feasible)) return kNotComputed;
  double sum = 0;
  for (const Bracket& bracket : brackets) {
    // Each round settles it or finds a corner above its chord, and there are finitely many.
    while (!bracket.settled()) {
      const double price = bracket.price();
      const std::vector<Corner> found = best_for(1, price);
      for (std::size_t i = 0; i < found.size(); ++i) brackets[i].add(found[i], price);
    }
    sum += bracket.optimum();
  }
  return sum / static_cast<double>(brackets.size());
}

}  // namespace twirl
