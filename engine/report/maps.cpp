// What page/maps.js draws. A "scene" is a world with a task; a "view" adds one configuration's
// trajectories and some layers of its shield.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

#include "engine/pipeline/stage_cache.h"
#include "engine/report/page.h"

namespace twirl {
namespace {

// Budgets for all views together, which keep the command to seconds and the page to megabytes.
constexpr double kDecisionBudget = 3e7;
constexpr std::size_t kLayerByteBudget = 2'000'000;
constexpr std::size_t kMostViews = 60;

constexpr std::size_t kFewestLayers = 6;
constexpr std::size_t kMostLayers = 200;
constexpr std::size_t kMostPathPoints = 2000;
constexpr std::size_t kMostAutomatonStates = 256;
constexpr std::uint32_t kLargestSideWithArrows = 32;
constexpr double kRewardShades = 20;

enum Marking : std::uint32_t { kAbsent, kFree, kRestricted, kTakenOver, kMarkings };

// (value, count) pairs. A number is written five bits to a character, lowest first, counting from
// '?', with 32 added to all but its last.
class RunLengths {
 public:
  void add(std::uint64_t value, std::uint64_t count = 1) {
    if (count == 0) return;
    if (value != value_) flush();
    value_ = value;
    count_ += count;
    size_ += count;
  }
  void put(std::uint64_t position, std::uint64_t value) {  // zeros fill the gap
    add(0, position - size_);
    add(value);
  }
  std::string finish() {
    flush();
    return std::move(text_);
  }

 private:
  void flush() {
    if (count_ == 0) return;
    for (std::uint64_t number : {value_, count_}) {
      for (; number >= 32; number /= 32) text_ += static_cast<char>('?' + 32 + number % 32);
      text_ += static_cast<char>('?' + number);
    }
    count_ = 0;
  }

  std::string text_;
  std::uint64_t value_ = 0;
  std::uint64_t count_ = 0;
  std::uint64_t size_ = 0;
};

std::string letter_name(const Product& product, std::uint32_t letter) {
  std::string name;
  for (const std::uint32_t proposition : product.automaton.letters[letter]) {
    name += (name.empty() ? "" : "+") + product.propositions[proposition];
  }
  return name;
}

// Each state is named for the end of a shortest word that reaches it.
class AutomatonNames {
 public:
  explicit AutomatonNames(const Product& product)
      : product_(product), arrival_(product.automaton.states, {kNone, 0}) {
    const Automaton& automaton = product.automaton;
    std::vector<AutomatonState> queue{automaton.initial};
    for (std::size_t next = 0; next < queue.size(); ++next) {
      for (std::uint32_t letter = 0; letter < automaton.letters.size(); ++letter) {
        const AutomatonState target = automaton.next(queue[next], letter);
        if (target == automaton.initial || arrival_[target].first != kNone) continue;
        arrival_[target] = {queue[next], letter};
        queue.push_back(target);
      }
    }
  }

  std::string operator()(AutomatonState state) const {
    constexpr int kMostGroups = 4;
    const Automaton& automaton = product_.automaton;
    if (state == automaton.accepting) return "task done";
    if (state == automaton.rejecting) return "task failed";
    if (state == automaton.initial) return "nothing done yet";
    std::string word;
    for (int group = 0; group < kMostGroups && arrival_[state].first != kNone; ++group) {
      const std::uint32_t letter = arrival_[state].second;
      std::uint32_t repeats = 0;
      for (; arrival_[state].first != kNone && arrival_[state].second == letter; ++repeats) {
        state = arrival_[state].first;
      }
      const std::string name = letter_name(product_, letter);
      word =
          fmt::format("{}{}{}{}", name.empty() ? "elsewhere" : name,
                      repeats > 1 ? fmt::format(" ×{}", repeats) : "", group > 0 ? ", " : "", word);
    }
    return (state == automaton.initial ? "as after " : "as after … ") + word;
  }

 private:
  const Product& product_;
  std::vector<std::pair<AutomatonState, std::uint32_t>> arrival_;  // from where, on which letter
};

Json scene_json(const Product& product) {
  const World& world = *product.world;
  Json names = Json::array();
  for (std::uint32_t letter = 0; letter < product.automaton.letters.size(); ++letter) {
    names.push_back(letter_name(product, letter));
  }
  RunLengths letters;
  for (const std::uint32_t letter : product.letter) letters.add(letter);
  Json scene = {{"states", world.states()},
                {"start", world.starts.front()},
                {"letterNames", std::move(names)},
                {"letters", letters.finish()}};
  if (!world.grid) return scene;

  const GridLayout& grid = *world.grid;
  RunLengths open;
  for (const Cell& cell : grid.cell)
    open.put(std::uint64_t{cell.row} * grid.columns + cell.column, 1);
  const auto [least, greatest] = std::ranges::minmax(grid.reward);
  const double largest = std::max(-least, greatest);
  RunLengths shades;  // 0 for no reward, then odd for gains and even for losses
  for (const double reward : grid.reward) {
    const double shade = reward == 0 ? 0 : std::ceil(kRewardShades * std::abs(reward) / largest);
    shades.add(2 * static_cast<std::uint64_t>(shade) - (reward > 0 ? 1 : 0));
  }
  scene["grid"] = {{"rows", grid.rows},           {"columns", grid.columns},
                   {"open", open.finish()},       {"shades", shades.finish()},
                   {"shadeCount", kRewardShades}, {"leastReward", least},
                   {"greatestReward", greatest}};
  return scene;
}

// The marking, and above it on a small grid a bit for each allowed move, in reading order.
std::uint32_t marking_of(const Shield& shield, Step step, StateId state) {
  const Product& product = *shield.product;
  const World& world = *product.world;
  const Decision decision = shield.decide(step, state, false);
  if (!decision.fallback && decision.allowed.size() == product.actions(state)) return kFree;
  std::uint32_t moves = 0;
  if (world.grid && std::max(world.grid->rows, world.grid->columns) <= kLargestSideWithArrows) {
    const Cell from = world.grid->cell[product.world_state[state]];
    for (const Action action : decision.allowed) {
      const Cell to =
          world.grid->cell[world.successor[world.intended[product.world_choice(state, action)]]];
      moves |= 1U << (3 * (to.row + 1 - from.row) + to.column + 1 - from.column);
    }
  }
  return moves * kMarkings + (decision.fallback ? kTakenOver : kRestricted);
}

std::vector<AutomatonState> automaton_path(const Product& product,
                                           const std::vector<StateId>& trajectory) {
  std::vector<AutomatonState> path;
  AutomatonState state = product.automaton.initial;
  for (const StateId visited : trajectory) {
    state = product.automaton.next(state, product.letter[visited]);
    path.push_back(state);
  }
  return path;
}

Json trajectory_json(const Product& product, const std::vector<StateId>& trajectory) {
  Json states = Json::array();
  for (const std::size_t step : evenly_spaced(trajectory.size(), kMostPathPoints)) {
    states.push_back(trajectory[step]);
  }
  const std::vector<AutomatonState> path = automaton_path(product, trajectory);
  const auto accepted = std::ranges::find(path, product.automaton.accepting);
  return {{"states", std::move(states)},
          {"acceptedAt", accepted == path.end() ? Json() : Json(accepted - path.begin())}};
}

// Those of `needed`, and others that occur in the product while there is room.
std::vector<AutomatonState> automaton_states_shown(const Product& product,
                                                   const std::vector<AutomatonState>& needed,
                                                   std::size_t& occurring) {
  std::vector<bool> seen(product.automaton.states);
  std::vector<AutomatonState> shown;
  for (const auto* states : {&needed, &product.automaton_state}) {
    for (const AutomatonState state : *states) {
      if (!seen[state]) shown.push_back(state);
      seen[state] = true;
    }
  }
  occurring = shown.size();
  shown.resize(std::min(occurring, kMostAutomatonStates));
  std::ranges::sort(shown);
  return shown;
}

// A layer has a marking for each world state, under each automaton state shown in turn.
std::vector<std::pair<Step, std::string>> layers_of(const Shield& shield,
                                                    const std::vector<AutomatonState>& shown,
                                                    std::size_t views) {
  const Product& product = *shield.product;
  std::vector<std::pair<std::uint64_t, StateId>> places;
  for (StateId state = 0; state < product.states(); ++state) {
    const auto found = std::ranges::lower_bound(shown, product.automaton_state[state]);
    if (found == shown.end() || *found != product.automaton_state[state]) continue;
    const auto rank = static_cast<std::uint64_t>(found - shown.begin());
    places.emplace_back(rank * product.world->states() + product.world_state[state], state);
  }
  std::ranges::sort(places);

  const auto affordable = static_cast<std::size_t>(kDecisionBudget) / views / places.size();
  std::vector<std::pair<Step, std::string>> layers;
  std::size_t bytes = 0;
  for (const std::size_t step :
       evenly_spaced(shield.horizon, std::clamp(affordable, kFewestLayers, kMostLayers))) {
    RunLengths markings;
    for (const auto& [place, state] : places) markings.put(place, marking_of(shield, step, state));
    bytes += layers.emplace_back(step, markings.finish()).second.size();
  }
  if (bytes <= kLayerByteBudget / views) return layers;

  std::vector<std::pair<Step, std::string>> kept;
  const std::size_t room = layers.size() * (kLayerByteBudget / views) / bytes;
  for (const std::size_t index : evenly_spaced(layers.size(), std::max(room, kFewestLayers))) {
    kept.push_back(std::move(layers[index]));
  }
  return kept;
}

Json view_json(const Shield& shield, const RunRecord& run, std::size_t views) {
  const Product& product = *shield.product;
  const std::vector<AutomatonState> path = automaton_path(product, run.last_trajectory);
  std::size_t occurring = 0;
  const std::vector<AutomatonState> shown = automaton_states_shown(product, path, occurring);
  const AutomatonNames name(product);
  Json automaton = Json::array();
  for (const AutomatonState state : shown) {
    automaton.push_back({{"state", state},
                         {"name", name(state)},
                         {"settled", state == product.automaton.accepting ||
                                         state == product.automaton.rejecting}});
  }
  Json layers = Json::array();
  for (auto& [step, markings] : layers_of(shield, shown, views)) {
    layers.push_back({{"step", step},
                      {"state", run.last_trajectory[step]},
                      {"automatonState", path[step]},
                      {"markings", std::move(markings)}});
  }
  return {{"horizon", shield.horizon},
          {"seed", std::to_string(run.seed)},  // JavaScript's numbers have 53 bits
          {"first", trajectory_json(product, run.first_trajectory)},
          {"last", trajectory_json(product, run.last_trajectory)},
          {"automatonStates", occurring},
          {"automaton", std::move(automaton)},
          {"layers", std::move(layers)}};
}

// In calls of Shield::decide, guessed before any product is built.
double view_cost(const Configuration& configuration) {
  constexpr double kAutomatonStates = 8;
  constexpr double kLayers = 16;
  constexpr double kTransitionsPerDecision = 200;  // in backward induction
  const World& world = *configuration.world;
  const double induction =
      configuration.shield.kind->traits.uses_intervals ? configuration.horizon : 0;
  return kAutomatonStates *
         (world.states() * kLayers + world.transitions() * induction / kTransitionsPerDecision);
}

}  // namespace

std::vector<std::size_t> affordable_maps(const Results& results,
                                         const std::vector<std::size_t>& candidates) {
  std::vector<std::size_t> finished;
  std::vector<std::size_t> shielded;
  for (const std::size_t index : candidates) {
    if (results.configurations[index].runs.empty()) continue;
    finished.push_back(index);
    if (results.study.configurations[index].shield.kind->traits.promises) {
      shielded.push_back(index);
    }
  }
  std::vector<std::size_t> chosen;
  for (std::size_t count = std::min(finished.size(), kMostViews); count > 0; --count) {
    const bool crowded = count < finished.size() && !shielded.empty();
    const std::vector<std::size_t>& pool = crowded ? shielded : finished;
    chosen.clear();
    double cost = 0;
    for (const std::size_t position : evenly_spaced(pool.size(), count)) {
      chosen.push_back(pool[position]);
      cost += view_cost(results.study.configurations[pool[position]]);
    }
    if (cost <= kDecisionBudget) break;
  }
  return chosen;
}

Json maps_json(const Results& results, const std::vector<std::size_t>& chosen) {
  StageCache stages(results.study);
  Json scenes = Json::array();
  Json views = Json::object();
  for (const std::size_t index : chosen) {
    const std::vector<RunRecord>& runs = results.configurations[index].runs;
    if (runs.empty()) continue;
    stages.require_memory(index);
    const std::shared_ptr<const Shield> shield = stages.shield(index);
    Json scene = scene_json(*shield->product);
    if (scenes.empty() || scenes.back() != scene) scenes.push_back(std::move(scene));
    Json view = view_json(*shield, runs.front(), chosen.size());
    view["scene"] = scenes.size() - 1;
    views[std::to_string(index)] = std::move(view);
  }
  return {{"scenes", std::move(scenes)}, {"views", std::move(views)}};
}

}  // namespace twirl
