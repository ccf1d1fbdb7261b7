#include "engine/world/grid.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>

#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/world/builder.h"

namespace twirl {
namespace {

// A set of moves has bit m for move m: the compass points clockwise from north, then Stay.
using MoveSet = unsigned;
constexpr unsigned kCompassPoints = 8;
constexpr unsigned kStay = 8;
constexpr unsigned kMoves = 9;
constexpr std::array<int, kMoves> kRowStep = {-1, -1, 0, 1, 1, 1, 0, -1, 0};
constexpr std::array<int, kMoves> kColumnStep = {0, 1, 1, 1, 0, -1, -1, -1, 0};
constexpr std::array<unsigned, kMoves> kMovesByDestination = {7, 0, 1, 6, kStay, 2, 5, 4, 3};

bool has_move(MoveSet moves, unsigned move) { return (moves >> move & 1U) != 0; }

// A step off the top or the left wraps round to a cell that no map contains.
Cell moved(Cell cell, unsigned move) {
  return {cell.row + kRowStep[move], cell.column + kColumnStep[move]};
}

MoveSet available_moves(const GridMap& map, const GridRules& rules, Cell cell) {
  MoveSet moves = 1U << kStay;
  for (unsigned move = 0; move < kCompassPoints; move += 2) {
    if (map.is_free(moved(cell, move))) moves |= 1U << move;
  }
  if (rules.moves == 4) return moves;
  for (unsigned move = 1; move < kCompassPoints; move += 2) {
    const bool clear = has_move(moves, move - 1) && has_move(moves, (move + 1) % kCompassPoints);
    if ((rules.cut_corners || clear) && map.is_free(moved(cell, move))) moves |= 1U << move;
  }
  return moves;
}

MoveSet slips_of(unsigned move, MoveSet available, const GridRules& rules) {
  if (rules.slip / kCompassPoints == 0) return 0;  // also if a share of it would round to zero
  if (rules.slip_to == SlipTo::any) return available & ~(1U << move);
  if (move == kStay) return 0;
  const unsigned turn = kCompassPoints / rules.moves;
  return available & (1U << kStay | 1U << (move + turn) % kCompassPoints |
                      1U << (move + kCompassPoints - turn) % kCompassPoints);
}

void label_regions(const Grid& grid, const std::vector<StateId>& state_at, World& world) {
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
    for (const Cell cell : region->cells) {
      require_free(grid.map, cell, role);
      states.push_back(state_at[grid.map.index(cell)]);
    }
    std::ranges::sort(states);
    states.erase(std::unique(states.begin(), states.end()), states.end());
    for (const StateId state : states) {
      world.grid->reward[state] = checked_reward(world.grid->reward[state] + region->reward);
    }
    world.labels.push_back({region->name, std::move(states)});
  }
}

}  // namespace

void require_free(const GridMap& map, Cell cell, const std::string& role) {
  if (map.is_free(cell)) return;
  const std::string fault =
      map.contains(cell)
          ? "an obstacle"
          : fmt::format("off the map of {} rows and {} columns", map.rows, map.columns);
  throw InputError(fmt::format("{}, [{}, {}], is {} (a cell is [row, column], from 0 at top left)",
                               role, cell.row, cell.column, fault));
}

void check_map_size(std::uint64_t rows, std::uint64_t columns) {
  if (std::max(rows, columns) > limits::kGridCells || rows * columns > limits::kGridCells) {
    throw InputError(fmt::format("a map of {} by {} is past the limit of {} cells", rows, columns,
                                 limits::kGridCells));
  }
}

WorldSize grid_size(const GridMap& map, const GridRules& rules) {
  if (rules.moves != 4 && rules.moves != 8) throw InputError("moves must be 4 or 8");
  if (!(rules.slip >= 0 && rules.slip < 1)) throw InputError("slip must be at least 0 and below 1");
  check_map_size(map.rows, map.columns);
  if (map.free.size() != std::size_t{map.rows} * map.columns) {
    throw InputError("a map must have one entry for each cell");
  }
  WorldSize size;
  size.states = map.free.size() - std::ranges::count(map.free, 0);
  check_world_size(size.states, 0);
  std::array<std::uint64_t, 1U << kMoves> cells_with{};
  for (Cell cell; cell.row < map.rows; ++cell.row) {
    for (cell.column = 0; cell.column < map.columns; ++cell.column) {
      if (map.is_free(cell)) ++cells_with[available_moves(map, rules, cell)];
    }
  }
  for (MoveSet moves = 0; moves < cells_with.size(); ++moves) {
    for (unsigned move = 0; move < kMoves && cells_with[moves] > 0; ++move) {
      if (!has_move(moves, move)) continue;
      size.choices += cells_with[moves];
      size.transitions += cells_with[moves] * (1 + std::popcount(slips_of(move, moves, rules)));
    }
  }
  check_world_size(size.states, size.transitions);
  return size;
}

World build_grid_world(const Grid& grid, const GridRules& rules) {
  const GridMap& map = grid.map;
  const WorldSize size = grid_size(map, rules);
  require_free(map, grid.start, "the start");

  World world;
  GridLayout& layout = world.grid.emplace(GridLayout{map.rows, map.columns});
  layout.cell.reserve(size.states);
  layout.reward.resize(size.states);
  std::vector<StateId> state_at(map.free.size(), kNone);
  for (Cell cell; cell.row < map.rows; ++cell.row) {
    for (cell.column = 0; cell.column < map.columns; ++cell.column) {
      if (!map.is_free(cell)) continue;
      state_at[map.index(cell)] = layout.cell.size();
      layout.cell.push_back(cell);
    }
  }
  world.starts = {state_at[map.index(grid.start)]};
  label_regions(grid, state_at, world);

  world.action_names = {"N", "NE", "E", "SE", "S", "SW", "W", "NW", "Stay"};
  world.first_choice.reserve(size.states + 1);
  world.first_transition.reserve(size.choices + 1);
  world.intended.reserve(size.choices);
  world.action_name.reserve(size.choices);
  world.successor.reserve(size.transitions);
  world.probability.reserve(size.transitions);
  world.reward.reserve(size.transitions);
  for (const Cell cell : layout.cell) {
    const MoveSet available = available_moves(map, rules, cell);
    std::array<StateId, kMoves> destination{};
    for (unsigned move = 0; move < kMoves; ++move) {
      if (has_move(available, move)) destination[move] = state_at[map.index(moved(cell, move))];
    }
    for (unsigned move = 0; move < kMoves; ++move) {
      if (!has_move(available, move)) continue;
      const MoveSet slips = slips_of(move, available, rules);
      const double as_intended = slips == 0 ? 1 : 1 - rules.slip;
      const double each_slip = slips == 0 ? 0 : rules.slip / std::popcount(slips);
      for (const unsigned outcome : kMovesByDestination) {
        if (outcome == move) {
          world.intended.push_back(world.transitions());
        } else if (!has_move(slips, outcome)) {
          continue;
        }
        world.successor.push_back(destination[outcome]);
        world.probability.push_back(outcome == move ? as_intended : each_slip);
        world.reward.push_back(layout.reward[destination[outcome]]);
      }
      world.action_name.push_back(move);
      world.first_transition.push_back(world.transitions());
    }
    world.first_choice.push_back(world.choices());
  }
  return world;
}

}  // namespace twirl
