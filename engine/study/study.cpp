#include "engine/study/study.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>
#include <utility>

#include "engine/base/limits.h"
#include "engine/study/keys.h"
#include "engine/study/world_plan.h"

namespace twirl {
namespace {

// Checks every configuration against its world's plan, and only then builds the worlds.
class Expansion {
 public:
  Expansion(const Node& root, Files& files, Study& study)
      : keys_(root), planner_(keys_, files, study.warnings), study_(study) {}

  void run() {
    std::vector<std::size_t> world_of;
    do {
      world_of.push_back(keys_.world_number());
      if (world_of.back() == plans_.size()) {
        plans_.push_back(planner_.plan());
        bound_.clear();
      }
      study_.configurations.push_back(configuration());
    } while (keys_.advance());
    read_output_and_scale();
    review_keys();

    std::vector<std::shared_ptr<const World>> worlds;
    worlds.reserve(plans_.size());
    for (WorldPlan& plan : plans_) {
      worlds.push_back(
          std::make_shared<const World>(plan.source.blame(std::exchange(plan.build, nullptr))));
    }
    for (std::size_t i = 0; i < world_of.size(); ++i) {
      study_.configurations[i].world = worlds[world_of[i]];
    }
  }

 private:
  Configuration configuration() {
    Configuration next;
    next.restart = keys_.get("world.restart", next.restart);
    read_task(next);
    read_shield(next);
    read_learning(next);
    next.axes = keys_.axes();
    // Each configuration holds its own copy of these.
    copied_bytes_ += sizeof(Step) * next.shield.checkpoints.size();
    for (const AxisValue& axis : next.axes) {
      const auto* text = std::get_if<std::string>(&axis.value);
      copied_bytes_ += axis.key.size() + (text != nullptr ? text->size() : 0);
    }
    if (copied_bytes_ > limits::kSweepBytes) {
      fail_at(printable(study_.name),
              fmt::format("the settings of all configurations are past the limit of {} MiB",
                          limits::kSweepBytes >> 20U));
    }
    return next;
  }

  void read_task(Configuration& next) {
    const Setting* text = keys_.find("task.formula");
    if (text == nullptr) keys_.section_origin("task").fail("task.formula is missing");
    std::shared_ptr<const Formula>& formula = formulas_[text];
    text->origin().blame([&] {
      if (!formula)
        formula = std::make_shared<const Formula>(parse_formula(text->as<std::string>()));
      if (bound_.insert(text).second) bind_propositions(*formula, plans_.back().propositions);
    });
    next.formula = formula;
    next.deadlines = keys_.get("task.deadlines", next.deadlines);
    const std::uint64_t horizon = keys_.get("task.horizon", formula->time_bound);
    if (horizon > limits::kHorizon) {
      text->origin().fail(
          fmt::format("the formula's time bound, {}, is past the limit of {} on the horizon",
                      horizon, limits::kHorizon));
    }
    next.horizon = horizon;
  }

  void read_shield(Configuration& next) {
    ShieldSettings& shield = next.shield;
    shield.kind = keys_.get("shield.kind", shield.kind);
    if (const Setting* given = keys_.find("shield.epsilon")) shield.epsilon = given->as<double>();
    if (const Setting* given = keys_.find("shield.pr_des")) shield.pr_des = given->as<double>();
    if (const auto fault = shield.kind->validate(shield, plans_.back().has_intervals)) {
      keys_.section_origin("shield").fail(fault->message);
    }

    const Setting* checkpoints =
        shield.kind->traits.takes_checkpoints ? keys_.find("shield.checkpoints") : nullptr;
    if (checkpoints == nullptr) return;
    for (const std::int64_t step : checkpoints->as<Wholes>()) {
      if (step > next.horizon ||
          (!shield.checkpoints.empty() && step <= shield.checkpoints.back())) {
        checkpoints->origin().fail(fmt::format(
            "shield.checkpoints must ascend and not pass the horizon, {}, but one is {}",
            next.horizon, step));
      }
      shield.checkpoints.push_back(step);
    }
    if (!shield.checkpoints.empty() && shield.checkpoints.back() != next.horizon) {
      shield.checkpoints.push_back(next.horizon);
    }
  }

  void read_learning(Configuration& next) {
    LearningSettings& learning = next.learning;
    const auto read = [&](const char* key, auto& field) { field = keys_.get(key, field); };
    read("learning.agent", learning.agent);
    read("learning.objective", learning.objective);
    read("learning.episodes", learning.episodes);
    read("learning.alpha", learning.alpha);
    read("learning.gamma", learning.gamma);
    read("learning.explore", learning.explore);
    read("learning.seeds", next.seeds);
    read("learning.seed", next.first_seed);
    read("output.q_table", learning.keep_q_table);
    read("output.policy", learning.keep_policy);
    learning.keep_policy |= learning.keep_q_table;
    runs_ += next.seeds;
    if (runs_ > limits::kRuns) {
      keys_.section_origin("learning")
          .fail(fmt::format("configurations times seeds is past the limit of {} runs",
                            limits::kRuns));
    }
  }

  void read_output_and_scale() {
    if (const Setting* wanted = keys_.find("output.constrained_optimum")) {
      study_.constrained_optimum = wanted->as<bool>();
    }
    const auto read = [&](const char* key, std::vector<std::uint64_t>& field) {
      const Wholes values = keys_.get(key, Wholes{});
      field.assign(values.begin(), values.end());
    };
    ScaleSettings& scale = study_.scale;
    read("scale.threads", scale.threads);
    read("scale.ranks", scale.ranks);
    read("scale.sizes", scale.sizes);
    read("scale.horizons", scale.horizons);
    read("scale.stages", scale.stages);
    if (const Setting* repeats = keys_.find("scale.repeats"))
      scale.repeats = repeats->as<std::int64_t>();
  }

  // Keys that had no effect, and sweeps that were probably not meant.
  void review_keys() {
    for (const Key& key : keys_.all()) {
      const Origin& origin = key.values.front().origin();
      const auto warn = [&](std::string_view text) {
        study_.warnings.push_back(fmt::format("{}: {}", origin.place(), text));
      };
      if (!key.used && key.name == "shield.checkpoints") {
        warn("shield.checkpoints has no effect, since no shield is 'interval'");
      } else if (!key.used) {
        origin.fail(key.name + " does not apply to this kind of world; remove it");
      } else if (key.name == "learning.seed" && key.values.size() > 1 && seeds_overlap(key)) {
        warn("each learning.seed is the first of learning.seeds consecutive ones, so runs repeat");
      } else if (key.name == "world.map" && key.values.size() > 1 &&
                 std::ranges::all_of(study_.configurations.front().axes, is_not_tall_map)) {
        warn(
            "a list of maps is a sweep; for one map of several rows, put them between \"\"\" and "
            "\"\"\"");
      }
    }
  }

  static bool is_not_tall_map(const AxisValue& axis) {
    return axis.key != "world.map" ||
           std::get<std::string>(axis.value).find('/') == std::string::npos;
  }

  bool seeds_overlap(const Key& first_seeds) const {
    const std::uint64_t most =
        std::ranges::max(study_.configurations, {}, &Configuration::seeds).seeds;
    std::set<std::uint64_t> firsts;
    for (const Setting& setting : first_seeds.values) firsts.insert(setting.as<std::int64_t>());
    return std::ranges::adjacent_find(firsts, [&](auto a, auto b) { return b - a < most; }) !=
           firsts.end();
  }

  Keys keys_;
  WorldPlanner planner_;
  Study& study_;
  std::vector<WorldPlan> plans_;
  std::map<const Setting*, std::shared_ptr<const Formula>> formulas_;
  std::set<const Setting*> bound_;  // the formulas already checked against the latest world
  std::uint64_t runs_ = 0;
  std::uint64_t copied_bytes_ = 0;
};

bool has_text_beyond_ascii(const Node& node) {
  return !is_ascii(node.key) || !is_ascii(node.text) ||
         std::ranges::any_of(node.items, has_text_beyond_ascii);
}

std::vector<std::string> distinct(std::vector<std::string> texts) {
  std::set<std::string> seen;
  std::erase_if(texts, [&](const std::string& text) { return !seen.insert(text).second; });
  return texts;
}

Study expand_study(const std::string& name, std::string_view bytes, Files files,
                   std::span<const std::string> overrides) {
  Study study{.name = name};
  const Origin origin{std::make_shared<const std::string>(name), 1};
  const Decoded decoded = decode_text(bytes, name);
  study.source.text = repair_toml(decoded.text, origin);
  Node root = parse_toml(study.source.text, origin);
  if (decoded.had_legacy && has_text_beyond_ascii(root)) {
    study.warnings.push_back(printable(name) + ": not UTF-8, so it was read as Windows-1252");
  }
  for (const std::string& assignment : overrides) apply_override(root, assignment);
  try {
    Expansion(root, files, study).run();
  } catch (const InputError& error) {
    // A warning, such as that no labels were found, is often the error's cause.
    if (study.warnings.empty()) throw;
    throw InputError(
        fmt::format("{}\nnote: {}", error.what(), join(distinct(study.warnings), "\nnote: ")));
  }
  if (!overrides.empty()) study.source.text = write_toml(root);
  study.source.files = files.release();
  study.warnings = distinct(study.warnings);
  return study;
}

}  // namespace

Study load_study(const std::filesystem::path& path, std::span<const std::string> overrides) {
  return expand_study(path.string(), read_bytes(path, limits::kStudyBytes),
                      Files(path.parent_path()), overrides);
}

Study load_study(const std::string& name, const StudySource& source,
                 std::span<const std::string> overrides) {
  return expand_study(name, source.text, Files(source.files), overrides);
}

std::string describe(const Configuration& configuration) {
  const ShieldSettings& shield = configuration.shield;
  std::string text(name_of(shield.kind));
  if (shield.epsilon) text += fmt::format(", epsilon {}", *shield.epsilon);
  if (shield.pr_des) text += fmt::format(", pr_des {}", *shield.pr_des);
  for (const auto& [key, value] : configuration.axes) {
    if (key == "shield.kind" || key == "shield.epsilon" || key == "shield.pr_des") continue;
    // `seed` alone is the learner's.
    const std::string name = key == "world.seed" ? key : key.substr(key.find('.') + 1);
    text +=
        std::visit([&](const auto& shown) { return fmt::format(", {} {}", name, shown); }, value);
  }
  return printable(text);
}

}  // namespace twirl
