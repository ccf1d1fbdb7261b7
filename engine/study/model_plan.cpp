// Adds a study's regions and starts to a model.
#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include "engine/study/world_plan.h"
#include "engine/world/builder.h"

namespace twirl {
namespace {

StateId state_from(std::int64_t number, StateId states, const Setting& setting) {
  if (number >= states) {
    setting.origin().fail(
        fmt::format("there is no state {}: the model's are 0 to {}", number, states - 1));
  }
  return static_cast<StateId>(number);
}

std::vector<StateId> starts_named(const Setting& start, StateId states,
                                  const std::vector<Label>& labels) {
  if (std::holds_alternative<Places>(start.value)) {
    start.origin().fail("in a model, world.start is a label's name or a state's number");
  }
  if (const auto* number = std::get_if<std::int64_t>(&start.value)) {
    return {state_from(*number, states, start)};
  }
  const Label& label = labels[find_named(names_in(labels), "world.start", start)];
  if (label.states.empty()) {
    start.origin().fail(
        fmt::format("world.start names {}, which holds in no state", in_quotes(label.name)));
  }
  return label.states;
}

void add_arrival_rewards(const std::vector<double>& on_arrival, World& world) {
  std::map<std::pair<std::uint32_t, double>, std::uint32_t> raised;
  for (TransitionId t = 0; t < world.transitions(); ++t) {
    const double extra = on_arrival[world.successor[t]];
    world.reward[t] = checked_reward(world.reward[t] + extra);
    if (extra == 0 || world.payout.empty() || world.payout[t] == kNone) continue;
    const auto [entry, fresh] = raised.try_emplace({world.payout[t], extra}, world.payouts.size());
    if (fresh) {
      std::vector<Payout> payouts = world.payouts[world.payout[t]];
      for (Payout& payout : payouts) payout.reward = checked_reward(payout.reward + extra);
      world.payouts.push_back(std::move(payouts));
    }
    world.payout[t] = entry->second;
  }
}

}  // namespace

WorldPlan WorldPlanner::plan_model(StateId states, std::vector<Label> labels,
                                   std::function<World()> make) {
  std::vector<double> on_arrival(regions_.empty() ? 0 : states);
  const std::vector<std::string> own = names_in(labels);
  for (const RegionKeys& region : regions_) {
    if (!region.states || region.symbol || region.cells || region.box) {
      region.refuse("is in a model, not on a map, so it takes states = [...]");
    }
    if (std::ranges::binary_search(own, region.name())) {
      region.refuse("is a label of the model already");
    }
    std::set<StateId> members;
    for (const std::int64_t number : region.states->as<Wholes>()) {
      members.insert(state_from(number, states, *region.states));
    }
    if (members.empty()) region.refuse("has no state");
    spend(kBytesPerCell * region.states->as<Wholes>().size());
    for (const StateId state : members) on_arrival[state] += region.reward;
    labels.push_back({region.name(), {members.begin(), members.end()}});
  }
  std::ranges::sort(labels, {}, &Label::name);
  const Setting* start = keys_.find("world.start");
  std::vector<StateId> starts;
  if (start != nullptr) starts = starts_named(*start, states, labels);

  WorldPlan plan{source_, names_in(labels)};
  plan.build = [make = std::move(make), labels = std::move(labels),
                on_arrival = std::move(on_arrival), starts = std::move(starts)] {
    World world = make();
    world.labels = labels;
    if (!starts.empty()) world.starts = starts;
    if (!on_arrival.empty()) add_arrival_rewards(on_arrival, world);
    return std::make_shared<const World>(std::move(world));
  };
  return plan;
}

}  // namespace twirl
