// Grid worlds. Each free cell is a state, numbered in row-major order from the top left.
//
//   NW  N  NE     The actions are N, NE, E, SE, S, SW, W, NW, Stay, in that order, less those that
//    W Stay E     leave the map or enter an obstacle. The intended move happens with probability
//   SW  S  SE     1 - slip. A transition earns the reward of the cell that it arrives at.
//
// docs/grids.md has the other rules. With them a grid can be Gymnasium's FrozenLake, whose 4 x 4
// goal is reached within 100 steps with probability 0.744190 at best, or its CliffWalking, where
// the best return is -13.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "engine/world/world.h"

namespace twirl {

struct GridMap {
  std::uint32_t rows = 0;
  std::uint32_t columns = 0;
  std::vector<std::uint8_t> free;  // per cell, in row-major order
  std::u32string symbol;           // per cell, for maps that were written as text

  std::size_t index(Cell cell) const { return std::size_t{cell.row} * columns + cell.column; }
  bool contains(Cell cell) const { return cell.row < rows && cell.column < columns; }
  bool is_free(Cell cell) const { return contains(cell) && free[index(cell)] != 0; }
};

// A proposition, and a reward for arriving in it. The rewards of overlapping regions add.
struct GridRegion {
  std::string name;
  std::vector<Cell> cells;
  double reward = 0;
  double reward_probability = 1;         // that an arrival pays, whatever other regions do
  bool absorbing = false;                // every action there stays, and earns nothing
  std::optional<Cell> destination = {};  // where a step that arrives here ends instead
};

struct GridMove {
  Cell from, to;
};

struct Grid {
  GridMap map;
  std::vector<GridRegion> regions;
  Cell start;
  std::vector<Cell> other_starts = {};
  std::vector<GridMove> forbidden = {};  // walls in one direction only
};

// Where a slip leads, evenly. With nowhere to slip to, the move is certain.
enum class SlipTo {
  any,            // every other available move, and Stay if it is an action
  sides,          // the available moves next to the intended one, and staying put
  perpendicular,  // the available moves at a right angle
};

// What becomes of a move into an obstacle or off the map.
enum class Walls {
  block,  // it is not available
  bump,   // it is available, and stays put
};

struct GridRules {
  int moves = 8;                 // or 4
  bool cut_corners = true;       // if not, a diagonal move needs both cells beside it free
  double slip = 0.1;             // in [0, 1)
  SlipTo slip_to = SlipTo::any;  // Stay slips only under `any`
  bool stay = true;              // whether Stay is an action; it is wherever no other is
  Walls walls = Walls::block;
  double step_reward = 0;
};

struct WorldSize {
  std::uint64_t states = 0;
  std::uint64_t choices = 0;
  std::uint64_t transitions = 0;
};

// These throw InputError for bad rules, past the limits on a world's size, and for a start or a
// region's cell that is not free. Regions and forbidden moves may make a world smaller than its
// size.
WorldSize grid_size(const GridMap& map, const GridRules& rules);
World build_grid_world(const Grid& grid, const GridRules& rules = {});

// Throws InputError, which calls the cell `role`, if it is off the map or an obstacle.
void require_free(const GridMap& map, Cell cell, const std::string& role);

// Throws InputError unless the move is to one of the eight neighbouring cells.
void require_one_step(GridMove move);

// Throws InputError past limits::kGridCells.
void check_map_size(std::uint64_t rows, std::uint64_t columns);

}  // namespace twirl
