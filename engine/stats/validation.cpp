#include "engine/stats/validation.h"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "engine/base/error.h"
#include "engine/base/limits.h"

namespace twirl {
namespace {

constexpr double kSmallestLevel = 1e-12;
constexpr double kFigureRounding = 1e-9;
constexpr double kForecastRisk = 0.1;            // that a forecast's seeds do not settle it
constexpr std::uint64_t kForecastTrials = 2000;  // bins are pooled until their rate is this steady

// The adversary's rate is exactly on its bound, so this check spends all of its level: at 0.05 it
// would blame twirl in one sound study in twenty.
constexpr double kAgreementLevel = 0.001;

// Bonferroni's correction. Half of a configuration's share of the level goes to the test over all
// episodes and half to its bins; for intervals, half goes to each side.
struct Shares {
  double overall = 0;
  double bin = 0;
};

template <typename Successes>
Stretch count_stretch(const std::vector<RunRecord>& runs, std::uint64_t begin, std::uint64_t end,
                      Successes successes_of) {
  Stretch stretch{.first_episode = begin, .count = {.runs = runs.size(), .episodes = end - begin}};
  std::vector<double> rates;
  rates.reserve(runs.size());
  for (const RunRecord& run : runs) {
    stretch.count.successes += successes_of(run);
    rates.push_back(static_cast<double>(successes_of(run)) / static_cast<double>(end - begin));
  }
  stretch.variance = sample_variance(rates);
  return stretch;
}

// Pooling dependent episodes is sound here: if each succeeds with probability at least `rate`
// whatever came before, their count is stochastically larger than the binomial one.
double shortfall_p_value(const SuccessCount& count, double rate) {
  return binomial_at_most(count.successes, count.trials(), rate);
}

void compare_with_figures(const Figures& figures, AgentKind agent, double level, double share,
                          Validation& validation) {
  const double highest =
      agent->traits.attains_worst_case ? figures.worst_case : figures.best_case_any_start;
  validation.expected = {std::isnan(figures.worst_case) ? 0 : figures.worst_case,
                         std::isnan(highest) ? 1 : highest};
  const SuccessCount& count = validation.overall.count;
  const double too_few = shortfall_p_value(count, validation.expected.lower - kFigureRounding);
  const double too_many = binomial_at_least(count.successes, count.trials(),
                                            validation.expected.upper + kFigureRounding);
  validation.agreement_p_value = std::min(1.0, std::min(too_few, too_many) * level / share);
  validation.agrees = validation.agreement_p_value > std::min(level, kAgreementLevel);
}

// The rate to expect of each bin with more seeds: that of it and its neighbours so far, kept within
// what the exact figures allow.
std::vector<double> expected_rates(const Validation& validation) {
  std::vector<double> rates;
  std::uint64_t successes = 0;
  std::uint64_t trials = 0;
  std::uint64_t left = validation.overall.count.trials();
  for (std::size_t bin = 0; bin < validation.bins.size(); ++bin) {
    const SuccessCount& count = validation.bins[bin].count;
    successes += count.successes;
    trials += count.trials();
    left -= count.trials();
    if (left > 0 && std::min(trials, left) < kForecastTrials) continue;
    double rate = static_cast<double>(successes) / static_cast<double>(trials);
    if (validation.agrees) {
      rate = std::max(validation.expected.lower, std::min(rate, validation.expected.upper));
    }
    rates.resize(bin + 1, std::clamp(rate, 0.0, 1.0));
    successes = trials = 0;
  }
  return rates;
}

// What `seeds` runs would count if they came out some standard deviations above `rate`.
SuccessCount projected(const Stretch& stretch, double rate, std::uint64_t seeds,
                       double deviations) {
  SuccessCount count{.runs = seeds, .episodes = stretch.count.episodes};
  const double independent = rate * (1 - rate) / static_cast<double>(count.episodes);
  const double variance =
      count.episodes == 1 ? independent : std::max(independent, stretch.variance);
  const double outcome = rate + deviations * std::sqrt(variance / static_cast<double>(seeds));
  count.successes = static_cast<std::uint64_t>(
      std::round(std::clamp(outcome, 0.0, 1.0) * static_cast<double>(count.trials())));
  count.successes = std::min(count.successes, count.trials());
  return count;
}

std::optional<Forecast> forecast_seeds(const Validation& validation, double pr_des,
                                       const Shares& shares) {
  const std::vector<Stretch>& bins = validation.bins;
  const std::vector<double> rates = expected_rates(validation);
  double overall_rate = 0;
  for (std::size_t bin = 0; bin < bins.size(); ++bin) {
    overall_rate += rates[bin] * static_cast<double>(bins[bin].count.episodes) /
                    static_cast<double>(validation.overall.count.episodes);
  }
  const double lucky = normal_deviations(kForecastRisk);
  const double unlucky = -normal_deviations(kForecastRisk / static_cast<double>(bins.size()));

  const auto verdict_with = [&](std::uint64_t seeds) {
    const auto convicts = [&](const Stretch& stretch, double rate, double share) {
      const SuccessCount count = projected(stretch, rate, seeds, lucky);
      return count.rate() < pr_des && shortfall_p_value(count, pr_des) <= share;
    };
    if (convicts(validation.overall, overall_rate, shares.overall)) return Verdict::violated;
    bool confirms = true;
    for (std::size_t bin = 0; bin < bins.size(); ++bin) {
      if (convicts(bins[bin], rates[bin], shares.bin)) return Verdict::violated;
      confirms = confirms && shows_at_least(projected(bins[bin], rates[bin], seeds, unlucky),
                                            pr_des, shares.bin);
    }
    return confirms ? Verdict::confirmed : Verdict::inconclusive;
  };

  // An estimate deserves two significant digits, so those are the numbers tried.
  for (std::uint64_t unit = 1, seeds = 1; seeds <= limits::kRuns; seeds += unit) {
    if (seeds == 100 * unit) unit *= 10;
    if (seeds <= validation.overall.count.runs) continue;
    const Verdict verdict = verdict_with(seeds);
    if (verdict != Verdict::inconclusive) return Forecast{seeds, verdict};
  }
  return std::nullopt;
}

void judge(double pr_des, double level, const Shares& shares, Validation& validation) {
  const auto test = [&](Stretch& stretch, double share) {
    stretch.p_value = std::min(1.0, shortfall_p_value(stretch.count, pr_des) * level / share);
    validation.p_value = std::fmin(validation.p_value, stretch.p_value);
  };
  test(validation.overall, shares.overall);
  for (Stretch& bin : validation.bins) test(bin, shares.bin);

  const auto clears = [&](const Stretch& bin) { return bin.interval.lower >= pr_des; };
  if (validation.p_value <= level) {
    validation.verdict = Verdict::violated;
  } else if (std::ranges::all_of(validation.bins, clears)) {
    validation.verdict = Verdict::confirmed;
  } else {
    validation.forecast = forecast_seeds(validation, pr_des, shares);
  }
}

Estimate across_seeds(const std::vector<RunRecord>& runs, double RunRecord::* field, double level) {
  std::vector<double> values;
  values.reserve(runs.size());
  for (const RunRecord& run : runs) values.push_back(run.*field);
  return interquartile_estimate(std::move(values), level / 2);
}

}  // namespace

Validation validate(const Configuration& configuration, const ConfigurationResults& results,
                    double level, std::size_t family) {
  const std::optional<double>& pr_des = configuration.shield.pr_des;
  Validation validation{.verdict = pr_des ? Verdict::inconclusive : Verdict::no_target};
  const std::vector<std::uint64_t> edges = curve_edges(configuration.learning.episodes);
  validation.overall = count_stretch(results.runs, 0, edges.back(),
                                     [](const RunRecord& run) { return run.satisfied; });
  if (results.runs.empty()) return validation;

  for (std::size_t bin = 0; bin + 1 < edges.size(); ++bin) {
    validation.bins.push_back(
        count_stretch(results.runs, edges[bin], edges[bin + 1],
                      [bin](const RunRecord& run) { return run.bin_satisfied[bin]; }));
  }
  const double half = level / 2 / static_cast<double>(family);
  const Shares shares{half, half / static_cast<double>(validation.bins.size())};
  for (Stretch& bin : validation.bins) bin.interval = success_interval(bin.count, shares.bin);
  compare_with_figures(results.figures, configuration.learning.agent, level, half, validation);
  if (pr_des) judge(*pr_des, level, shares, validation);
  validation.final_reward = across_seeds(results.runs, &RunRecord::final_reward, level);
  validation.final_return = across_seeds(results.runs, &RunRecord::final_return, level);
  return validation;
}

std::vector<Validation> validate(const Results& results, double level) {
  if (!(level >= kSmallestLevel && level < 0.5)) {
    throw InputError(
        fmt::format("the level is {}, but it is the chance of a false alarm, from {} to under 0.5; "
                    "for 95% confidence give 0.05",
                    level, kSmallestLevel));
  }
  const std::size_t family = results.configurations.size();
  std::vector<Validation> validations;
  validations.reserve(family);
  for (std::size_t index = 0; index < family; ++index) {
    validations.push_back(validate(results.study.configurations[index],
                                   results.configurations[index], level, family));
  }
  return validations;
}

bool breaks_promise(const Configuration& configuration, const Validation& validation) {
  return validation.verdict == Verdict::violated && configuration.shield.kind->traits.promises;
}

std::string completeness_note(const Results& results) {
  if (results.runs_finished >= results.runs_planned) return {};
  return fmt::format("Only {} of the study's {} runs ({}%) are here, and the figures cover those.",
                     results.runs_finished, results.runs_planned,
                     100 * results.runs_finished / results.runs_planned);
}

}  // namespace twirl
