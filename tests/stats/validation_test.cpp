#include "engine/stats/validation.h"

#include <gtest/gtest.h>
#include <rapidcheck/gtest.h>

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <random>

namespace twirl {
namespace {

using Random = std::mt19937_64;

bool chance(Random& random, double rate) {
  return static_cast<double>(random() >> 11U) * 0x1p-53 < rate;
}

// The probability that an episode succeeds, given its number and the run's earlier successes.
using Process = std::function<double(std::uint64_t episode, std::uint64_t successes)>;

Process steady(double rate) {
  return [rate](std::uint64_t, std::uint64_t) { return rate; };
}

struct Experiment {
  double pr_des = 0.8;
  std::uint64_t seeds = 0;
  std::uint64_t episodes = 0;
  double level = 0.05;
  std::size_t family = 1;
  AgentKind agent = AgentKind("q-learning");
  Figures figures;

  Validation run(const Process& process, Random& random) const {
    const std::vector<std::uint64_t> edges = curve_edges(episodes);
    ConfigurationResults results{figures, std::vector<RunRecord>(seeds)};
    for (RunRecord& record : results.runs) {
      record.bin_satisfied.resize(edges.size() - 1);
      for (std::uint64_t episode = 0, bin = 0; episode < episodes; ++episode) {
        if (episode == edges[bin + 1]) ++bin;
        if (!chance(random, process(episode, record.satisfied))) continue;
        ++record.satisfied;
        ++record.bin_satisfied[bin];
      }
    }
    Configuration configuration;
    configuration.shield.pr_des = pr_des;
    configuration.learning.episodes = episodes;
    configuration.learning.agent = agent;
    return validate(configuration, results, level, family);
  }

  Validation run(const Process& process) const {
    Random random(1);
    return run(process, random);
  }

  // The share of repeats in which any configuration of the family gets the verdict.
  double share_with(Verdict verdict, const Process& process, int repeats) const {
    Random random(2);
    int found = 0;
    for (int repeat = 0; repeat < repeats; ++repeat) {
      bool any = false;
      for (std::size_t member = 0; member < family; ++member) {
        any = run(process, random).verdict == verdict || any;
      }
      found += any ? 1 : 0;
    }
    return static_cast<double>(found) / repeats;
  }
};

TEST(Statistics, BinomialTailsMatchSumsByHand) {
  EXPECT_NEAR(binomial_at_most(2, 10, 0.5), 56.0 / 1024, 1e-15);
  EXPECT_NEAR(binomial_at_least(9, 10, 0.9), std::pow(0.9, 10) + std::pow(0.9, 9), 1e-15);
  EXPECT_EQ(binomial_at_most(9, 10, 1), 0);
  EXPECT_EQ(binomial_at_most(10, 10, 1), 1);
  EXPECT_EQ(binomial_at_least(1, 10, 0), 0);
}

TEST(Statistics, BinomialTailOfATrillionTrialsIsNormal) {
  EXPECT_NEAR(binomial_at_most(499'999'000'000, 1'000'000'000'000, 0.5), 0.02275013, 1e-6);
}

TEST(Statistics, ClopperPearsonHasItsKnownValues) {
  EXPECT_NEAR(clopper_pearson(8, 10, 0.025).lower, 0.4439045, 1e-7);
  EXPECT_NEAR(clopper_pearson(8, 10, 0.025).upper, 0.9747893, 1e-7);
  EXPECT_NEAR(clopper_pearson(20, 20, 0.025).lower, std::pow(0.025, 1.0 / 20), 1e-14);
  EXPECT_EQ(clopper_pearson(20, 20, 0.025).upper, 1);
  EXPECT_EQ(clopper_pearson(0, 20, 0.025).lower, 0);
}

RC_GTEST_PROP(Statistics, IntervalEndsAreWhereTheTailsEqualTheLevel, ()) {
  const auto trials = std::uint64_t{2} << *rc::gen::inRange(0, 23);
  const auto successes = *rc::gen::inRange<std::uint64_t>(1, trials);
  const double tail = std::pow(10, -*rc::gen::inRange(1, 20));
  const double lower = clopper_pearson(successes, trials, tail).lower;
  RC_ASSERT(binomial_at_least(successes, trials, lower * (1 - 1e-9)) < tail);
  RC_ASSERT(binomial_at_least(successes, trials, lower * (1 + 1e-9)) > tail);
}

// Each run scores `low` or `high` out of 10, so the chance of missing the mean is a finite sum.
RC_GTEST_PROP(Statistics, SuccessIntervalCoversRunsWhoseEpisodesMoveTogether, ()) {
  const auto runs = *rc::gen::inRange<std::uint64_t>(1, 60);
  const auto low = *rc::gen::inRange<std::uint64_t>(0, 10);
  const auto high = *rc::gen::inRange<std::uint64_t>(low + 1, 11);
  const double share = *rc::gen::inRange(1, 100) / 100.0;
  const double mean = std::lerp(static_cast<double>(low), static_cast<double>(high), share) / 10;
  double above = 0;
  double below = 0;
  for (std::uint64_t lucky = 0; lucky <= runs; ++lucky) {
    const SuccessCount count{lucky * high + (runs - lucky) * low, runs, 10};
    const Interval interval = success_interval(count, 0.1);
    const double mass =
        binomial_at_least(lucky, runs, share) - binomial_at_least(lucky + 1, runs, share);
    if (interval.lower > mean) above += mass;
    if (interval.upper < mean) below += mass;
    RC_ASSERT(shows_at_least(count, mean, 0.1) == (interval.lower >= mean));
  }
  RC_ASSERT(above <= 0.1);
  RC_ASSERT(below <= 0.1);
}

TEST(Statistics, MeanHasStudentsInterval) {
  const std::vector<double> values{1, 2, 3, 4, 5};
  EXPECT_NEAR(student_reach(sample_variance(values), 5, 0.025), 2.776445 * std::sqrt(0.5), 1e-6);
}

TEST(Statistics, InterquartileMeanIgnoresOutliers) {
  EXPECT_EQ(interquartile_estimate({1e30, 3, 4, -1e30, 5, 6, 2, 7}, 0.025).value, 4.5);
  EXPECT_EQ(interquartile_estimate({1, 2, 6}, 0.025).value, 3);
  EXPECT_TRUE(std::isnan(interquartile_estimate({1}, 0.025).interval.lower));
}

// For uniform values the interquartile mean has variance 1 / (6 n).
TEST(Statistics, BootstrapIntervalHasTheAsymptoticWidthForFewSeedsAndMany) {
  for (const std::size_t size : {400, 100'000}) {
    std::vector<double> values(size);
    std::iota(values.begin(), values.end(), 0.5);
    const Estimate estimate = interquartile_estimate(values, 0.025);
    const double reach = 1.96 * std::sqrt(static_cast<double>(size) / 6);
    EXPECT_NEAR(estimate.interval.upper - estimate.value, reach, 0.1 * reach);
    EXPECT_NEAR(estimate.value - estimate.interval.lower, reach, 0.1 * reach);
    std::ranges::reverse(values);
    EXPECT_EQ(interquartile_estimate(values, 0.025).interval.lower, estimate.interval.lower);
  }
}

TEST(Validation, FalseAlarmsAtExactlyPrDesStayWithinTheLevelAcrossAFamily) {
  const Experiment experiment{.seeds = 10, .episodes = 12, .level = 0.2, .family = 3};
  const double alarms = experiment.share_with(Verdict::violated, steady(0.8), 300);
  EXPECT_LE(alarms, 0.2);
  EXPECT_GT(alarms, 0.04);  // the level is spent, not hoarded
}

TEST(Validation, FalseAlarmsStayWithinTheLevelWhenEpisodesDependOnEarlierOnes) {
  const Experiment experiment{.seeds = 4, .episodes = 150, .level = 0.2};
  // It takes no care once it is behind, which fattens the lower tail as far as the promise lets it.
  const Process careless = [](std::uint64_t episode, std::uint64_t successes) {
    return successes * 10 > episode * 9 ? 0.9 : 0.8;
  };
  EXPECT_LE(experiment.share_with(Verdict::violated, careless, 200), 0.2);
}

TEST(Validation, FalseConfirmationsJustUnderPrDesStayWithinTheLevel) {
  const Experiment experiment{.seeds = 50, .episodes = 1, .level = 0.2};
  const double confirmations = experiment.share_with(Verdict::confirmed, steady(0.799), 400);
  EXPECT_LE(confirmations, 0.2);
  EXPECT_GT(confirmations, 0.01);
}

TEST(Validation, ManyEpisodesOfFewLuckySeedsConfirmNothing) {
  // The first episode decides the whole run. Pooled counts would be sure of 3 lucky runs.
  const Process all_or_nothing = [](std::uint64_t episode, std::uint64_t successes) {
    if (episode == 0) return 0.799;
    return successes > 0 ? 1.0 : 0.0;
  };
  const Experiment experiment{.seeds = 3, .episodes = 3000};
  Random random(3);
  int lucky = 0;
  for (int repeat = 0; repeat < 20; ++repeat) {
    const Validation validation = experiment.run(all_or_nothing, random);
    lucky += validation.overall.count.rate() == 1 ? 1 : 0;
    EXPECT_NE(validation.verdict, Verdict::confirmed);
    EXPECT_LT(validation.bins.back().interval.lower, 0.799);
  }
  EXPECT_GT(lucky, 0);
}

TEST(Validation, ABadFirstEpisodeIsNotHiddenByGoodLaterOnes) {
  const Validation validation = Experiment{.seeds = 500, .episodes = 30}.run(
      [](std::uint64_t episode, std::uint64_t) { return episode == 0 ? 0.6 : 0.95; });
  EXPECT_EQ(validation.overall.p_value, 1);
  EXPECT_EQ(validation.verdict, Verdict::violated);
}

TEST(Validation, TheForecastSeedsSettleItAndAQuarterOfThemDoNot) {
  for (const auto& [rate, verdict] :
       {std::pair{0.9, Verdict::confirmed}, {0.75, Verdict::violated}}) {
    Experiment experiment{.seeds = 5, .episodes = 4, .agent = AgentKind("adversary")};
    experiment.figures.worst_case = rate;
    const Validation pilot = experiment.run(steady(rate));
    ASSERT_EQ(pilot.verdict, Verdict::inconclusive);
    ASSERT_TRUE(pilot.forecast);
    EXPECT_EQ(pilot.forecast->verdict, verdict);
    experiment.seeds = pilot.forecast->seeds;
    EXPECT_GE(experiment.share_with(verdict, steady(rate), 25), 0.75);
    experiment.seeds /= 4;
    EXPECT_LE(experiment.share_with(verdict, steady(rate), 25), 0.6);
  }
}

TEST(Validation, NoNumberOfSeedsConfirmsCertaintyAndOneFailureRefutesIt) {
  const Experiment experiment{.pr_des = 1, .seeds = 100, .episodes = 5};
  const Validation flawless = experiment.run(steady(1));
  EXPECT_EQ(flawless.verdict, Verdict::inconclusive);
  EXPECT_FALSE(flawless.forecast);
  EXPECT_EQ(experiment.run(steady(0.98)).verdict, Verdict::violated);
}

TEST(Validation, SuccessMustLieBetweenTheExactFiguresAndTheAdversarysAtTheWorst) {
  Experiment experiment{.seeds = 100, .episodes = 50};
  experiment.figures.worst_case = 0.85;
  experiment.figures.best_case_any_start = 0.95;
  EXPECT_FALSE(experiment.run(steady(0.82)).agrees);
  EXPECT_TRUE(experiment.run(steady(0.9)).agrees);
  EXPECT_FALSE(experiment.run(steady(0.98)).agrees);
  experiment.agent = AgentKind("adversary");
  EXPECT_TRUE(experiment.run(steady(0.85)).agrees);
  EXPECT_FALSE(experiment.run(steady(0.9)).agrees);
}

TEST(Validation, AConfigurationWithoutRunsIsInconclusive) {
  const Validation validation = Experiment{.seeds = 0, .episodes = 5}.run(steady(1));
  EXPECT_EQ(validation.verdict, Verdict::inconclusive);
  EXPECT_TRUE(validation.bins.empty());
}

}  // namespace
}  // namespace twirl
