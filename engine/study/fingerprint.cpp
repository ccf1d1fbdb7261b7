// A hash of what a study means: its worlds as built, its formulas in canonical form, its settings.
#include <fmt/core.h>
#include <xxhash.h>

#include <map>
#include <new>
#include <type_traits>

#include "engine/study/study.h"

namespace twirl {
namespace {

class Hasher {
 public:
  Hasher() {
    if (!state_) throw std::bad_alloc();
    XXH3_128bits_reset(state_.get());
  }

  template <typename... Values>
  void add(const Values&... values) {
    (add_one(values), ...);
  }

  std::string digest() const {
    const XXH128_hash_t hash = XXH3_128bits_digest(state_.get());
    return fmt::format("{:016x}{:016x}", hash.high64, hash.low64);
  }

 private:
  template <typename T>
    requires std::is_scalar_v<T>
  void add_one(T value) {
    XXH3_128bits_update(state_.get(), &value, sizeof value);
  }

  template <typename T>
  void add_one(const std::optional<T>& value) {
    add(value.has_value(), value.value_or(T{}));
  }

  // The length goes first, so that neighbouring arrays cannot run together.
  template <typename Array>
    requires std::is_trivially_copyable_v<typename Array::value_type> &&
             requires(Array a) { a.data(); }
  void add_one(const Array& values) {
    add_one(std::uint64_t{values.size()});
    XXH3_128bits_update(state_.get(), values.data(), values.size() * sizeof values[0]);
  }

  std::unique_ptr<XXH3_state_t, decltype(&XXH3_freeState)> state_{XXH3_createState(),
                                                                  XXH3_freeState};
};

std::string world_digest(const World& world) {
  Hasher hasher;
  hasher.add(world.first_choice, world.first_transition, world.successor, world.probability,
             world.reward, world.lower, world.upper, world.intended, world.action_name,
             world.starts.front());
  hasher.add(world.action_names.size(), world.labels.size());
  for (const std::string& name : world.action_names) hasher.add(name);
  for (const Label& label : world.labels) hasher.add(label.name, label.states);
  if (world.grid)
    hasher.add(world.grid->rows, world.grid->columns, world.grid->cell, world.grid->reward);
  return hasher.digest();
}

}  // namespace

std::string fingerprint(const Study& study) {
  Hasher hasher;
  std::map<const World*, std::string> worlds;
  std::map<const Formula*, std::string> formulas;
  for (const Configuration& configuration : study.configurations) {
    std::string& world = worlds[configuration.world.get()];
    if (world.empty()) world = world_digest(*configuration.world);
    std::string& formula = formulas[configuration.formula.get()];
    if (formula.empty()) formula = canonical_text(*configuration.formula);
    const ShieldSettings& shield = configuration.shield;
    const LearningSettings& learning = configuration.learning;
    hasher.add(world, configuration.restart, formula, configuration.deadlines,
               configuration.horizon);
    hasher.add(shield.kind.position(), shield.epsilon, shield.pr_des, shield.checkpoints);
    hasher.add(learning.agent.position(), learning.objective, learning.episodes,
               learning.alpha.from, learning.alpha.to, learning.gamma, learning.explore.from,
               learning.explore.to, learning.keep_policy, learning.keep_q_table,
               configuration.seeds, configuration.first_seed);
  }
  hasher.add(study.constrained_optimum);
  return hasher.digest();
}

}  // namespace twirl
