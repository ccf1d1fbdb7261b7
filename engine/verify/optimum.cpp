// For one start, the pairs (probability, return) of randomised policies form a convex set whose
// corners are deterministic policies. Each price of probability, a multiplier of the Lagrangian
// dual, finds one corner for every start, and bounds its optimum from above. The chord between the
// corners known on either side of Pr_des bounds it from below, and its slope is the next price.
#include "engine/verify/optimum.h"

#include <algorithm>
#include <cmath>
#include <limits>

#include "engine/verify/corners.h"
#include "engine/verify/figures.h"

namespace twirl {
namespace {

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

  // The chord's slope, which alone would find the optimum, and guesses at a shorter way there.
  Prices next_prices() const {
    const double slope = price();
    if (greedy_price_ == 0) return {slope, slope * 0.9, slope / 2, slope / 32};
    if (safe_price_ == kSafestPrice) return {slope, slope * 4, slope * 32, slope * 1024};
    const auto between = [](double low, double high, double share) {
      return std::pow(low, 1 - share) * std::pow(high, share);
    };
    return {slope, between(greedy_price_, safe_price_, 0.25),
            between(greedy_price_, safe_price_, 0.5), between(greedy_price_, safe_price_, 0.75)};
  }

  void add(Corner found, double its_price) {
    if (settled()) return;
    upper_bound_ = std::min(upper_bound_, worth(found, its_price));
    if (settled() || worth(found, price()) <= chord(price())) return;
    (meets(found) ? safe_ : greedy_) = found;
    (meets(found) ? safe_price_ : greedy_price_) = its_price;
  }

 private:
  bool meets(Corner corner) const { return corner.probability >= pr_des_ - kThresholdTolerance; }
  double worth(Corner corner, double at) const {
    return corner.discounted_return + at * (corner.probability - pr_des_);
  }
  double chord(double at) const { return std::max(worth(safe_, at), worth(greedy_, at)); }

  Corner greedy_, safe_;
  double greedy_price_ = 0, safe_price_ = kSafestPrice;  // that found them
  double pr_des_;
  double upper_bound_ = std::numeric_limits<double>::infinity();
};

}  // namespace

double constrained_optimum(const Dynamics& truth, Step horizon, Objective objective, double gamma,
                           double pr_des, KnownCorners* known) {
  CornerFinder finder(truth, horizon, objective, gamma);
  const auto find = [&](const Prices& prices) {
    constexpr std::size_t kMostKnown = 64;
    if (known != nullptr && known->contains(prices)) return known->at(prices);
    Corners corners = finder.find(prices);
    if (known != nullptr && known->size() < kMostKnown) known->emplace(prices, corners);
    return corners;
  };
  Prices prices{0, kSafestPrice, 1, 1.0 / 64};
  Corners found = find(prices);
  std::vector<Bracket> brackets;
  brackets.reserve(found[0].size());
  for (std::size_t i = 0; i < found[0].size(); ++i)
    brackets.emplace_back(found[0][i], found[1][i], pr_des);
  if (!std::ranges::all_of(brackets, &Bracket::feasible)) return kNotComputed;
  const auto add_from = [&](std::size_t first_lane) {
    for (std::size_t lane = first_lane; lane < prices.size(); ++lane) {
      for (std::size_t i = 0; i < brackets.size(); ++i)
        brackets[i].add(found[lane][i], prices[lane]);
    }
  };
  add_from(2);
  double sum = 0;
  for (const Bracket& bracket : brackets) {
    // Each round settles it or finds a corner above its chord, and there are finitely many.
    while (!bracket.settled()) {
      prices = bracket.next_prices();
      found = find(prices);
      add_from(0);
    }
    sum += bracket.optimum();
  }
  return sum / static_cast<double>(brackets.size());
}

}  // namespace twirl
