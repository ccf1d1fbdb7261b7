#include <fmt/core.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "engine/base/machine.h"
#include "engine/cli/study_options.h"
#include "engine/pipeline/stage_cache.h"

namespace twirl::cli {
namespace {

struct CheckOptions {
  StudyOptions study;
  bool json = false;
};

struct Checked {
  const Configuration& configuration;
  const Product& product;
  Assessment assessment;
  MemoryEstimate memory;

  std::uint64_t time_product_states() const {
    return product.states() * (configuration.horizon + std::uint64_t{1});
  }
  std::uint64_t bytes_to_check() const { return memory.product + memory.shield + memory.scratch; }
};

nlohmann::ordered_json check_as_json(const Checked& checked) {
  using Json = nlohmann::ordered_json;
  const auto or_null = [](const auto& value) { return value ? Json(*value) : Json(); };
  const Configuration& configuration = checked.configuration;
  const Assessment& assessment = checked.assessment;
  const Figures& figures = assessment.figures;
  Json json;
  json["shield"] = name_of(configuration.shield.kind);
  json["epsilon"] = or_null(configuration.shield.epsilon);
  json["pr_des"] = or_null(configuration.shield.pr_des);
  json["horizon"] = configuration.horizon;
  json["axes"] = Json::object();
  for (const AxisValue& axis : configuration.axes) {
    std::visit([&](const auto& value) { json["axes"][axis.key] = value; }, axis.value);
  }
  json["mdp_states"] = configuration.world->states();
  json["mdp_choices"] = configuration.world->choices();
  json["mdp_transitions"] = configuration.world->transitions();
  json["automaton_states"] = checked.product.automaton.states;
  json["product_states"] = checked.product.states();
  json["product_choices"] = checked.product.choices();
  json["product_transitions"] = checked.product.transitions();
  json["time_product_states"] = checked.time_product_states();
  json["largest_distance"] = assessment.largest_distance;
  json["max_increase"] = or_null(assessment.max_increase);
  json["pruned_share"] = figures.pruned_share;
  json["assumption_1"] = assessment.assumption_1;
  json["assumption_2"] = assessment.assumption_2;
  json["theorem_1"] = assessment.theorem_1;
  json["initial_bound"] = figures.initial_bound;  // NaN is written as null
  json["worst_case"] = figures.worst_case;
  json["certificate"] = figures.certificate;
  json["guaranteed"] = figures.guaranteed;
  json["best_case"] = figures.best_case;
  json["best_case_any_start"] = figures.best_case_any_start;
  json["optimal_return"] = figures.optimal_return;
  json["constrained_optimum"] = figures.constrained_optimum;
  json["memory_bytes"] = checked.bytes_to_check();
  json["memory_bytes_per_run"] = checked.memory.run;
  json["reasons"] = assessment.reasons;
  json["remedies"] = assessment.remedies;
  return json;
}

void print_sizes(const Checked& checked) {
  const Product& product = checked.product;
  const World& world = *product.world;
  fmt::print("world         {} states, {} choices, {} transitions\n", world.states(),
             world.choices(), world.transitions());
  fmt::print("automaton     {} states; {}\n", product.automaton.states,
             checked.configuration.deadlines == Deadlines::strict
                 ? "strict deadlines"
                 : "relaxed deadlines: only the horizon limits the task, not each window");
  fmt::print("product       {} states, {} choices, {} transitions\n", product.states(),
             product.choices(), product.transitions());
  fmt::print("time-product  {} states, horizon {}\n\n", checked.time_product_states(),
             checked.configuration.horizon);
}

void print_verdict(const Checked& checked) {
  const Assessment& assessment = checked.assessment;
  const Figures& figures = assessment.figures;
  const ShieldSettings& shield = checked.configuration.shield;
  const auto holds = [](bool truth) { return truth ? "holds" : "fails"; };
  const auto shown = [](double x) { return std::isnan(x) ? "-" : fmt::format("{:.6f}", x); };
  const char* verdict = figures.guaranteed              ? "guaranteed"
                        : !shield.kind->traits.promises ? "no shield"
                                                        : "NOT GUARANTEED";
  fmt::print("{}: {}\n", describe(checked.configuration), verdict);
  fmt::print("  certificate {}   worst_case {}   best_case {}\n", shown(figures.certificate),
             shown(figures.worst_case), shown(figures.best_case));
  fmt::print("  optimal_return {}   constrained_optimum {}\n", shown(figures.optimal_return),
             shown(figures.constrained_optimum));
  if (shield.epsilon && shield.pr_des) {
    fmt::print("  Assumption 1 {}; Assumption 2 {} (delta {}); Theorem 1's condition {} ({})\n",
               holds(assessment.assumption_1), holds(assessment.assumption_2),
               assessment.max_increase ? std::to_string(*assessment.max_increase) : "unbounded",
               holds(assessment.theorem_1), shown(figures.initial_bound));
    fmt::print("  largest distance {}; ", assessment.largest_distance);
  } else {
    fmt::print("  ");
  }
  fmt::print("{:.1f}% of actions pruned; memory up to {}, and {} a run\n",
             100 * figures.pruned_share, format_bytes(checked.bytes_to_check()),
             format_bytes(checked.memory.run));
  for (const std::string& reason : assessment.reasons) fmt::print("  why: {}\n", reason);
  for (const std::string& remedy : assessment.remedies) fmt::print("  what helps: {}\n", remedy);
  fmt::print("\n");
}

int check_study(const CheckOptions& options) {
  const Study study = options.study.load();
  StageCache stages(study);
  auto json = nlohmann::ordered_json::array();
  std::weak_ptr<const Product> last_product;
  Step last_horizon = 0;
  int status = kDone;
  for (std::size_t i = 0; i < study.configurations.size(); ++i) {
    const Configuration& configuration = study.configurations[i];
    const MemoryEstimate memory = stages.require_memory(i);
    const auto product = stages.product(i);
    const Checked checked{configuration, *product, stages.assess(i), memory};
    if (configuration.shield.kind->traits.promises && !checked.assessment.figures.guaranteed) {
      status = kNotGuaranteed;
    }
    if (options.json) {
      json.push_back(check_as_json(checked));
      continue;
    }
    if (last_product.lock() != product || last_horizon != configuration.horizon)
      print_sizes(checked);
    last_product = product;
    last_horizon = configuration.horizon;
    print_verdict(checked);
  }
  if (options.json) {
    fmt::print("{}\n", json.dump(2, ' ', false, nlohmann::json::error_handler_t::replace));
  }
  return status;
}

const Registration check_registration([] {
  const auto options = std::make_shared<CheckOptions>();
  return Command{20,
                 "check",
                 "Build, prune and certify a study, without learning",
                 "twirl check paper.toml --set shield.pr_des=0.9",
                 options->study.with({{"--json", "Print one JSON array", &options->json}}),
                 [options] { return check_study(*options); }};
});

}  // namespace
}  // namespace twirl::cli
