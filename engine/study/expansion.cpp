#include "engine/study/expansion.h"

#include <fmt/core.h>

#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "engine/base/limits.h"
#include "engine/study/configuration.h"
#include "engine/study/review.h"
#include "engine/study/world_plan.h"

namespace twirl {
namespace {

// Checks every configuration against its world's plan, and only then builds the worlds.
class Expansion {
 public:
  Expansion(const Node& root, Files& files, const std::shared_ptr<const World>& world, Study& study)
      : keys_(root), planner_(keys_, files, world, study.warnings), study_(study) {}

  void run() {
    std::vector<std::size_t> world_of;
    do {
      world_of.push_back(keys_.world_number());
      if (world_of.back() == plans_.size()) {
        plans_.push_back(planner_.plan());
        bound_.clear();
      }
      study_.configurations.push_back(configuration());
      count(study_.configurations.back());
    } while (keys_.advance());
    keys_.fill(study_);
    keys_.fill(study_.scale);
    review_keys(keys_, study_);

    std::vector<std::shared_ptr<const World>> worlds;
    worlds.reserve(plans_.size());
    for (WorldPlan& plan : plans_) {
      worlds.push_back(plan.source.blame(std::exchange(plan.build, nullptr)));
    }
    for (std::size_t i = 0; i < world_of.size(); ++i) {
      study_.configurations[i].world = worlds[world_of[i]];
    }
    review_tasks(keys_, study_);
  }

 private:
  Configuration configuration() {
    Configuration next;
    next.formula = task();
    const std::uint64_t horizon = keys_.get("task.horizon", next.formula->time_bound);
    if (horizon > limits::kHorizon) {
      keys_.origin_of("task.formula")
          .fail(fmt::format("the formula's time bound, {}, is past the limit of {} on the horizon",
                            horizon, limits::kHorizon));
    }
    next.horizon = horizon;
    configure(next, keys_, plans_.back().has_intervals);
    next.axes = keys_.axes();
    return next;
  }

  std::shared_ptr<const Formula> task() {
    const Setting* text = keys_.find("task.formula");
    if (text == nullptr) keys_.origin_of("task.formula").fail("task.formula is missing");
    std::shared_ptr<const Formula>& formula = tasks_[{text, nullptr, nullptr}];
    text->origin().blame([&] {
      if (!formula) {
        formula = std::make_shared<const Formula>(parse_formula(text->as<std::string>()));
      }
      bind(*formula);
    });
    const Setting* avoid = keys_.find("task.avoid");
    std::shared_ptr<const Formula>& whole = tasks_[{text, avoid, keys_.find("task.slack")}];
    if (!whole) {
      whole = with_task_keys(formula, keys_);
      copied_bytes_ += sizeof(FormulaNode) * (whole->nodes.size() + whole->avoid.size()) +
                       2 * (whole->text.size() + whole->avoid_text.size());
    }
    if (avoid != nullptr) blame(avoid->origin().place() + ": task.avoid", 0, [&] { bind(*whole); });
    return whole;
  }

  void bind(const Formula& formula) {
    if (bound_.insert(&formula).second) bind_propositions(formula, plans_.back().propositions);
  }

  void count(const Configuration& next) {
    runs_ += next.seeds;
    if (runs_ > limits::kRuns) {
      keys_.origin_of("learning.seeds")
          .fail(fmt::format("configurations times seeds is past the limit of {} runs",
                            limits::kRuns));
    }
    // Each configuration holds its own copy of these.
    if (next.as_given) copied_bytes_ += sizeof(Step) * next.as_given->shield.checkpoints.size();
    for (const AxisValue& axis : next.axes) {
      const auto* text = std::get_if<std::string>(&axis.value);
      copied_bytes_ += axis.key.size() + (text != nullptr ? text->size() : 0);
    }
    if (copied_bytes_ > limits::kSweepBytes) {
      fail_at(study_.name,
              fmt::format("the settings of all configurations are past the limit of {} MiB",
                          limits::kSweepBytes >> 20U));
    }
  }

  using TaskKeys = std::tuple<const Setting*, const Setting*, const Setting*>;

  Keys keys_;
  WorldPlanner planner_;
  Study& study_;
  std::vector<WorldPlan> plans_;
  std::map<TaskKeys, std::shared_ptr<const Formula>> tasks_;  // by formula, avoid and slack
  std::set<const Formula*> bound_;  // those already checked against the latest world
  std::uint64_t runs_ = 0;
  std::uint64_t copied_bytes_ = 0;
};

}  // namespace

void expand(const Node& root, Files& files, const std::shared_ptr<const World>& world,
            Study& study) {
  Expansion(root, files, world, study).run();
}

}  // namespace twirl
