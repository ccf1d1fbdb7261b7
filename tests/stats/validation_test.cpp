#include "engine/stats/validation.h"

#include <gtest/gtest.h>

#include <cmath>
#include <functional>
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
  ShieldKind shield{"latched"};
  KnowledgeMode knowledge = KnowledgeMode::fixed;
  double least_success = kNotComputed;

  Validation run(const Process& process, Random& random) const {
    const std::vector<std::uint64_t> edges = curve_edges(episodes);
    ConfigurationResults results{figures, std::vector<RunRecord>(seeds)};
    for (RunRecord& record : results.runs) {
      record.least_success = least_success;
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
    configuration.shield.kind = shield;
    configuration.shield.knowledge = knowledge;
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

TEST(Validation, ARunWhoseLearnedKnowledgeIsWrongIsNoViolation) {
  Experiment experiment{.pr_des = 0.5, .seeds = 20, .episodes = 2000};
  std::uint64_t begun = 0;
  const Process first_run_astray = [&](std::uint64_t episode, std::uint64_t) {
    if (episode == 0) ++begun;
    return begun % experiment.seeds == 1 ? 0 : 0.5 / 0.995;  // about one study in ten has one
  };
  EXPECT_EQ(experiment.run(first_run_astray).verdict, Verdict::violated);
  experiment.knowledge = KnowledgeMode::learned;
  EXPECT_EQ(experiment.run(first_run_astray).verdict, Verdict::inconclusive);
  EXPECT_EQ(experiment.run(steady(0.25)).verdict, Verdict::violated);
}

TEST(Validation, WithLearnedKnowledgeSingleEpisodesAreTestedAsSharplyAsEver) {
  Experiment experiment{.seeds = 500, .episodes = 1};
  const double fixed = experiment.run(steady(0.7)).p_value;
  experiment.knowledge = KnowledgeMode::learned;
  EXPECT_EQ(experiment.run(steady(0.7)).p_value, fixed);
  EXPECT_LT(fixed, 0.05);
}

TEST(Validation, AnExactChanceUnderPrDesDisagreesWithAFixedGuaranteeOnly) {
  Experiment experiment{.seeds = 2, .episodes = 5, .shield = ShieldKind("mixture")};
  experiment.figures.guaranteed = true;
  experiment.least_success = 0.8;
  EXPECT_TRUE(experiment.run(steady(0.8)).agrees);
  experiment.least_success = 0.7999;
  EXPECT_FALSE(experiment.run(steady(0.8)).agrees);
  experiment.knowledge = KnowledgeMode::learned;
  EXPECT_TRUE(experiment.run(steady(0.8)).agrees);
}

TEST(Validation, ThePlannersMixtureIsHeldToPrDesAndNotToTheFiguresOfSwitching) {
  Experiment experiment{.seeds = 100, .episodes = 50, .shield = ShieldKind("mixture")};
  experiment.figures = {.worst_case = 0.85, .guaranteed = true, .best_case_any_start = 0.9};
  EXPECT_FALSE(experiment.run(steady(0.8)).agrees);
  experiment.agent = AgentKind("planner");
  EXPECT_TRUE(experiment.run(steady(0.8)).agrees);
  EXPECT_TRUE(experiment.run(steady(0.95)).agrees);
  EXPECT_FALSE(experiment.run(steady(0.75)).agrees);

  experiment.figures.guaranteed = false;
  experiment.least_success = 0.75;
  EXPECT_TRUE(experiment.run(steady(0.75)).agrees);
  EXPECT_FALSE(experiment.run(steady(0.7)).agrees);
}

TEST(Validation, AConfigurationWithoutRunsIsInconclusive) {
  const Validation validation = Experiment{.seeds = 0, .episodes = 5}.run(steady(1));
  EXPECT_EQ(validation.verdict, Verdict::inconclusive);
  EXPECT_TRUE(validation.bins.empty());
}

}  // namespace
}  // namespace twirl
