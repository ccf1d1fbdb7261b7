#include "engine/report/scene.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <set>

#include "engine/report/automaton_names.h"
#include "engine/report/run_lengths.h"
#include "engine/report/style.h"

namespace twirl {
namespace {

using Rgb = std::array<int, 3>;
using Place = std::array<double, 2>;

constexpr Rgb kGainColour = {240, 190, 40};
constexpr Rgb kLossColour = {170, 90, 150};
constexpr std::string_view kObstacleColour = "#38434e";
constexpr int kRewardShades = 20;
constexpr std::size_t kMostMarks = 2000;  // of one kind; more would merge into a blot
constexpr double kCorner = 0.27;          // marks keep clear of paths, and of names at the top left

std::string tint(const Rgb& colour, double strength) {
  const auto part = [&](int at) { return std::lround(255 + strength * (colour[at] - 255)); };
  return fmt::format("#{:02x}{:02x}{:02x}", part(0), part(1), part(2));
}

// Fill 0 is for no reward; then odd fills are gains and even ones losses.
void add_rewards(Json& scene, const GridLayout& grid) {
  const auto [least, greatest] = std::ranges::minmax(grid.reward);
  const double largest = std::max(-least, greatest);
  const auto fill_of = [largest](double reward) {
    const double shade = reward == 0 ? 0 : std::ceil(kRewardShades * (std::abs(reward) / largest));
    return 2 * static_cast<std::size_t>(shade) - (reward > 0 && shade > 0 ? 1 : 0);
  };
  std::vector<std::string> palette{"#ffffff"};
  for (int shade = 1; shade <= kRewardShades; ++shade) {
    for (const Rgb& colour : {kGainColour, kLossColour}) {
      palette.push_back(tint(colour, 0.2 + 0.8 * shade / kRewardShades));
    }
  }
  RunLengths fills;
  for (const double reward : grid.reward) fills.add(fill_of(reward));
  scene["fills"] = fills.finish();
  scene["palette"] = palette;

  // A few rewards each get their own entry, and many a range.
  constexpr std::size_t kMostEntries = 4;
  std::set<double> rewards;
  for (const double reward : grid.reward) {
    if (reward != 0 && rewards.size() <= kMostEntries) rewards.insert(reward);
  }
  const char* noun = "reward";
  const auto add = [&](double reward, const char* reach) {
    scene["key"].push_back({{"colour", palette[fill_of(reward)]},
                            {"label", fmt::format("{} {}{:.4g}", noun, reach, reward)}});
  };
  if (rewards.size() <= kMostEntries) {
    for (const double reward : rewards) add(reward, "");
    return;
  }
  if (greatest > 0) add(greatest, "up to ");
  if (least < 0) add(least, "down to ");
}

Place place_at(const GridLayout& grid, StateId state, double right = 0, double down = 0) {
  return {grid.cell[state].column + right, grid.cell[state].row + down};
}

void add_marks(Json& scene, const World& world) {
  const GridLayout& grid = *world.grid;
  const auto add = [&](const std::string& label, const Json& style,
                       const std::vector<StateId>& states, double right, double down) {
    if (states.empty()) return;
    Json places = Json::array();
    for (const std::size_t index : evenly_spaced(states.size(), kMostMarks)) {
      places.push_back(place_at(grid, states[index], right, down));
    }
    scene["marks"].push_back({{"label", label}, {"style", style}, {"places", std::move(places)}});
  };
  if (world.starts.size() > 1) {
    add("a start", marker_style(kGreen, "ring"), world.starts, -kCorner, kCorner);
  }
}

}  // namespace

Json scene_json(const Product& product) {
  const World& world = *product.world;
  Json names = Json::array();
  for (std::uint32_t letter = 0; letter < product.automaton.letters.size(); ++letter) {
    names.push_back(letter_name(product, letter));
  }
  RunLengths letters;
  for (const std::uint32_t letter : product.letter) letters.add(letter);
  Json scene = {{"states", world.states()}, {"grid", world.grid.has_value()},
                {"letterNames", names},     {"letters", letters.finish()},
                {"key", Json::array()},     {"marks", Json::array()},
                {"strokes", Json::array()}};
  RunLengths open;
  if (!world.grid) {
    const auto columns = static_cast<std::uint32_t>(std::ceil(std::sqrt(world.states())));
    open.add(1, world.states());
    scene.update({{"rows", (world.states() + columns - 1) / columns},
                  {"columns", columns},
                  {"titles", {"Added to it", "First state of the row"}},
                  {"open", open.finish()},
                  {"background", "#ffffff"}});
    return scene;
  }

  const GridLayout& grid = *world.grid;
  for (const Cell& cell : grid.cell) {
    open.put(std::uint64_t{cell.row} * grid.columns + cell.column, 1);
  }
  scene.update({{"rows", grid.rows},
                {"columns", grid.columns},
                {"titles", {"Column", "Row"}},
                {"open", open.finish()},
                {"background", kObstacleColour}});
  if (grid.cell.size() < std::size_t{grid.rows} * grid.columns) {
    scene["key"].push_back({{"colour", kObstacleColour}, {"label", "obstacle"}});
  }
  add_rewards(scene, grid);
  add_marks(scene, world);
  return scene;
}

}  // namespace twirl
