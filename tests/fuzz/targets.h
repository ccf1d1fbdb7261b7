// What each fuzzer does with an input. The ordinary tests replay the corpora through the same code.
// Each function returns a world that it read or throws InputError; anything else is a finding.
#pragma once

#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "engine/base/text.h"
#include "engine/world/model_file.h"
#include "engine/world/ros_map.h"
#include "engine/world/text_map.h"
#include "tests/world/well_formed.h"

namespace twirl::fuzz {

inline void require(bool holds, const std::string& claim) {
  if (!holds) throw std::logic_error(claim);
}

// One input stands for several files, with a line "=====" between them. Those it lacks do not
// exist.
inline Files::Contents split_files(std::string_view input, const std::vector<std::string>& names) {
  constexpr std::string_view kDivider = "\n=====\n";
  Files::Contents files;
  for (const std::string& name : names) {
    const std::size_t end = input.find(kDivider);
    files[name] = input.substr(0, end);
    if (end == std::string_view::npos) break;
    input.remove_prefix(end + kDivider.size());
  }
  return files;
}

inline World world_on(const GridMap& map, std::size_t variety) {
  const std::uint32_t first = std::ranges::find(map.free, 1) - map.free.begin();
  return build_grid_world({map, {}, {first / map.columns, first % map.columns}},
                          {variety % 2 == 0 ? 8 : 4, variety % 3 == 0, 0.1,
                           variety % 5 < 2 ? SlipTo::any : SlipTo::sides});
}

inline World grid_map(std::string_view input) {
  return world_on(read_map_file(input, "a.map", U"ABé"), input.size());
}

inline ModelOptions reward_for(std::string_view input) {
  return input.find("energy") == std::string_view::npos ? ModelOptions{} : ModelOptions{"energy"};
}

inline World drn(std::string_view input) {
  std::vector<std::string> warnings;
  return read_drn(input, "a.drn", reward_for(input), warnings);
}

inline World prism(std::string_view input) {
  const std::string name = input.find("# Labels") == std::string_view::npos ? "a.tra" : "a.pexp";
  const auto contents =
      split_files(input, {name, "a.lab", "a.trew", "a.srew", "a.energy.state.rew", "a.tra.rew"});
  Files files(contents);
  std::vector<std::string> warnings;
  return read_prism(files, name, reward_for(input), warnings);
}

inline World ros(std::string_view input) {
  const auto contents = split_files(input, {"a.yaml", "a.img"});
  Files files(contents);
  std::vector<std::string> warnings;
  const auto cell_size = input.find("coarse") == std::string_view::npos
                             ? std::nullopt
                             : std::optional(0.025 * (input.size() % 8));
  const RosMap map = read_ros_map(files, "a.yaml", warnings, cell_size);
  if (input.find("metres") != std::string_view::npos) {
    for (const Cell cell : map.free_cells_in({-1, -2}, {-0.9, -1.9})) {
      require(map.is_free(cell), "a box holds a cell that is not free");
    }
    require(map.is_free(map.cell_at({-0.99, -1.99})), "a point is in a cell that is not free");
  }
  return world_on(map, input.size());
}

// Whether the input was accepted. A refusal must be safe to print, and a world well formed.
inline bool run(World (*target)(std::string_view), std::string_view input) {
  try {
    const std::string fault = testing::fault_in(target(input));
    require(fault.empty(), fault);
    return true;
  } catch (const InputError& error) {
    for (Lines lines(error.what(), ""); lines.next();) {
      require(printable(lines.line()) == lines.line(),
              "unprintable message: " + printable(error.what()));
    }
    return false;
  }
}

}  // namespace twirl::fuzz
