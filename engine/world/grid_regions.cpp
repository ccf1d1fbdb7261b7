#include "engine/world/grid_regions.h"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/world/builder.h"

namespace twirl {
namespace {

std::vector<Payout> payouts_from(const std::map<double, double>& chance_of_reward) {
  std::vector<Payout> payouts;
  payouts.reserve(chance_of_reward.size());
  for (const auto& [reward, chance] : chance_of_reward) {
    if (chance > 0) payouts.push_back({chance, checked_reward(reward)});
  }
  return payouts;
}

std::string cell_text(Cell cell) { return fmt::format("[{}, {}]", cell.row, cell.column); }

}  // namespace

RegionEffects::RegionEffects(const Grid& grid, const GridRules& rules,
                             std::span<const StateId> state_at, World& world)
    : world_(world) {
  GridLayout& layout = *world.grid;
  const std::size_t count = layout.cell.size();
  layout.reward.resize(count);
  layout.step_reward = rules.step_reward;
  absorbing_.resize(count);
  certain_.resize(count);
  random_part_.resize(count);
  destination_.assign(count, kNone);
  const auto state_of = [&](Cell cell, const std::string& role) {
    require_free(grid.map, cell, role);
    return state_at[grid.map.index(cell)];
  };

  // By name, so that the order in which regions are given cannot change a sum of rewards.
  std::vector<const GridRegion*> regions;
  regions.reserve(grid.regions.size());
  for (const GridRegion& region : grid.regions) regions.push_back(&region);
  std::ranges::sort(regions, {}, &GridRegion::name);
  for (const GridRegion* region : regions) {
    if (!world.labels.empty() && world.labels.back().name == region->name) {
      throw InputError("two regions are called " + in_quotes(region->name));
    }
    const std::string role = "a cell of region " + in_quotes(region->name);
    std::vector<StateId> states;
    states.reserve(region->cells.size());
    for (const Cell cell : region->cells) states.push_back(state_of(cell, role));
    std::ranges::sort(states);
    states.erase(std::unique(states.begin(), states.end()), states.end());
    add_reward(*region, states);
    for (const StateId state : states) absorbing_[state] = absorbing_[state] || region->absorbing;
    if (region->destination) {
      add_goto(*region, states,
               state_of(*region->destination, "the goto of region " + in_quotes(region->name)));
    }
    world.labels.push_back({region->name, std::move(states)});
  }
  check_gotos();

  mean_.reserve(count);
  if (random_parts_.size() > 1) layout.reward_probability.assign(count, 1);
  for (StateId state = 0; state < count; ++state) {
    if (random_part_[state] != 0) {
      for (const Payout& payout : random_parts_[random_part_[state]]) {
        if (payout.reward + certain_[state] == 0)
          layout.reward_probability[state] -= payout.probability;
      }
    }
    mean_.push_back(checked_reward(layout.reward[state] + rules.step_reward));
    if (absorbing_[state]) layout.absorbing.push_back(state);
    if (destination_[state] == kNone) {
      destination_[state] = state;
    } else {
      layout.jumps.emplace_back(state, destination_[state]);
    }
  }
  may_pay_at_random_ = random_parts_.size() > 1 || !layout.jumps.empty();
}

void RegionEffects::add_reward(const GridRegion& region, std::span<const StateId> states) {
  const double chance = region.reward_probability;
  if (!(chance >= 0 && chance <= 1)) throw InputError("reward_probability must be from 0 to 1");
  if (chance == 0 || region.reward == 0) return;
  std::map<std::uint32_t, std::uint32_t> with_this_region;
  for (const StateId state : states) {
    double& mean = world_.grid->reward[state];
    mean = checked_reward(mean + chance * region.reward);
    if (chance == 1) {
      certain_[state] += region.reward;
      continue;
    }
    const auto [entry, fresh] =
        with_this_region.try_emplace(random_part_[state], random_parts_.size());
    if (fresh) {
      std::map<double, double> sums;
      for (const Payout& payout : random_parts_[entry->first]) {
        sums[payout.reward] += payout.probability * (1 - chance);
        sums[payout.reward + region.reward] += payout.probability * chance;
      }
      if (sums.size() > limits::kCellPayouts) {
        throw InputError(fmt::format(
            "so many regions with a reward_probability overlap at {} that it is past the limit of "
            "{} different rewards",
            cell_text(world_.grid->cell[state]), limits::kCellPayouts));
      }
      count_payouts(sums.size());
      random_parts_.push_back(payouts_from(sums));
    }
    random_part_[state] = entry->second;
  }
}

void RegionEffects::add_goto(const GridRegion& region, std::span<const StateId> states,
                             StateId target) {
  for (const StateId state : states) {
    if (destination_[state] != kNone && destination_[state] != target) {
      throw InputError(fmt::format("region {} overlaps another at {}, and their gotos differ",
                                   in_quotes(region.name), cell_text(world_.grid->cell[state])));
    }
    destination_[state] = target;
  }
}

// No episode is ever in a goto cell.
void RegionEffects::check_gotos() const {
  const auto cell = [&](StateId state) { return cell_text(world_.grid->cell[state]); };
  for (StateId state = 0; state < destination_.size(); ++state) {
    const StateId target = destination_[state];
    if (target == kNone) continue;
    if (absorbing_[state]) {
      throw InputError(
          fmt::format("the cell {} is absorbing and has a goto; choose one", cell(state)));
    }
    if (destination_[target] != kNone) {
      throw InputError(
          fmt::format("the goto of {} leads to {}, which has a goto too; name the cell "
                      "where the step ends",
                      cell(state), cell(target)));
    }
    if (std::ranges::binary_search(world_.starts, state)) {
      throw InputError(
          fmt::format("the start, {}, has a goto, so no episode can be there", cell(state)));
    }
  }
}

std::uint32_t RegionEffects::payout(std::span<const Arrival> arrivals) {
  const auto parts = [&](const Arrival& arrival) {
    return std::pair(random_part_[arrival.state], certain_[arrival.state]);
  };
  const auto first = parts(arrivals[0]);
  if (!std::ranges::all_of(arrivals, [&](const Arrival& other) { return parts(other) == first; })) {
    return mix(arrivals);
  }
  if (first.first == 0) return kNone;
  const auto [entry, fresh] = payout_of_parts_.try_emplace(first);
  const Arrival surely{arrivals[0].state, 1};
  if (fresh) entry->second = mix({&surely, 1});
  return entry->second;
}

std::uint32_t RegionEffects::mix(std::span<const Arrival> arrivals) {
  double total = 0;
  for (const Arrival& arrival : arrivals) total += arrival.probability;
  std::map<double, double> chances;
  for (const auto& [state, probability] : arrivals) {
    for (const Payout& part : random_parts_[random_part_[state]]) {
      chances[certain_[state] + part.reward + world_.grid->step_reward] +=
          probability / total * part.probability;
    }
  }
  const Distribution payouts = payouts_from(chances);
  if (payouts.size() < 2) return kNone;
  const auto [entry, fresh] = payout_of_.try_emplace(payouts, world_.payouts.size());
  if (fresh) {
    count_payouts(payouts.size());
    world_.payouts.push_back(payouts);
  }
  return entry->second;
}

void RegionEffects::count_payouts(std::size_t more) {
  payouts_ += more;
  if (payouts_ > limits::kGridPayouts) {
    throw InputError(fmt::format("the map's random rewards are past the limit of {} amounts",
                                 limits::kGridPayouts));
  }
}

}  // namespace twirl
