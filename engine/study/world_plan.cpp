#include "engine/study/world_plan.h"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "engine/base/limits.h"
#include "engine/base/machine.h"
#include "engine/base/suggest.h"
#include "engine/world/builder.h"
#include "engine/world/ros_map.h"
#include "engine/world/text_map.h"

namespace twirl {

// The keys that the region gives; the others are null.
struct WorldPlanner::Region {
  const Node* node;
  const Setting* symbol;
  const Setting* cells;
  const Setting* box;
  const Setting* states;
  double reward;

  [[noreturn]] void refuse(std::string_view cause) const {
    node->origin.fail(fmt::format("region {} {}", in_quotes(node->key), cause));
  }

  char32_t character() const {
    std::string_view text = symbol->as<std::string>();
    const char32_t first = text.empty() ? 0 : take_character(text);
    if (first == 0 || !text.empty()) refuse("must have a symbol of one character, not a blank");
    return first;
  }
};

namespace {

enum class Generator { obstacles, rooms, random_mdp };

constexpr std::uint64_t kBytesPerCell = 32;  // of a map, with all that is worked out from it
constexpr std::uint64_t kBytesPerLabel = 256;

std::uint64_t bytes_for(const WorldSize& size) {
  return 20 * size.states + 12 * size.choices + 20 * size.transitions;
}

Cell cell_from(const Wholes& numbers, std::size_t at = 0) {
  return {static_cast<std::uint32_t>(numbers[at]), static_cast<std::uint32_t>(numbers[at + 1])};
}

template <typename Named>
std::vector<std::string> names_in(const std::vector<Named>& all) {
  std::vector<std::string> names;
  names.reserve(all.size());
  for (const Named& one : all) names.push_back(one.name);
  return names;
}

// The one place of the region or label that `start` names.
template <typename Named, typename Place>
Place start_in(const std::vector<Named>& all, std::vector<Place> Named::* places,
               const Setting& start) {
  const auto& name = start.as<std::string>();
  auto found = std::ranges::find(all, name, &Named::name);
  const auto similar = [&, wanted = lower_case(loose_name(name))](const Named& one) {
    return lower_case(loose_name(one.name)) == wanted;
  };
  if (found == all.end() && std::ranges::count_if(all, similar) == 1) {
    found = std::ranges::find_if(all, similar);
  }
  if (found == all.end()) {
    start.origin().fail(fmt::format("world.start names {}, which is no region or label{}",
                                    in_quotes(name), printable(did_you_mean(name, names_in(all)))));
  }
  const std::vector<Place>& members = (*found).*places;
  if (members.size() != 1) {
    start.origin().fail(fmt::format("world.start must be one place, but {} covers {}",
                                    in_quotes(name), members.size()));
  }
  return members.front();
}

}  // namespace

void WorldPlanner::spend(std::uint64_t bytes) {
  bytes_ += bytes;
  if (bytes_ > limits::kWorldsBytes) {
    source_.fail(
        fmt::format("the study's worlds and their regions are past the limit of {} GiB of memory; "
                    "split the sweep",
                    limits::kWorldsBytes >> 30U));
  }
}

void WorldPlanner::hold(std::uint64_t bytes) {
  spend(bytes);
  held_ += bytes;
  constexpr std::uint64_t kAlwaysFits = 64U << 20U;  // and asking the system takes time
  if (held_ <= kAlwaysFits) return;
  if (!memory_) memory_ = available_memory();
  if (held_ > *memory_) {
    source_.fail(
        fmt::format("the study's worlds need at least {}, past the memory limit of {}; use a "
                    "smaller world, moves = 4, slip_to = \"sides\" or a shorter sweep",
                    format_bytes(held_), format_bytes(*memory_)));
  }
}

std::vector<WorldPlanner::Region> WorldPlanner::regions() {
  std::vector<Region> regions;
  const Node* section = keys_.root().find("regions");
  if (section == nullptr) return regions;
  for (const Node& node : section->items) {
    const std::string prefix = "regions." + node.key + ".";
    regions.push_back({&node, keys_.find(prefix + "symbol"), keys_.find(prefix + "cells"),
                       keys_.find(prefix + "box"), keys_.find(prefix + "states"),
                       keys_.get(prefix + "reward", 0.0)});
    spend(4 * (kBytesPerLabel + node.key.size()));
  }
  std::ranges::sort(regions, {},
                    [](const Region& region) { return std::string_view(region.node->key); });
  return regions;
}

GeneratorSettings WorldPlanner::generator_settings(bool grid) {
  if (keys_.find("world.size") == nullptr) source_.fail("a generator needs world.size");
  GeneratorSettings settings;
  const auto read = [&](const char* key, auto& field) { field = keys_.get(key, field); };
  read("world.size", settings.size);
  read("world.seed", settings.seed);
  read("world.stops", settings.stops);
  if (grid) {
    read("world.reward_cells", settings.reward_cells);
    if (keys_.get("world.generator", Generator::rooms) == Generator::rooms) {
      read("world.room_size", settings.room_size);
    } else {
      read("world.density", settings.density);
    }
    return settings;
  }
  read("world.min_actions", settings.min_actions);
  read("world.max_actions", settings.max_actions);
  read("world.min_successors", settings.min_successors);
  read("world.max_successors", settings.max_successors);
  read("world.likely", settings.likely);
  return settings;
}

ModelOptions WorldPlanner::model_options(FileFormat format) {
  ModelOptions options{.start_given = keys_.find("world.start") != nullptr};
  if (const Setting* reward = keys_.find("world.reward"))
    options.reward = reward->as<std::string>();
  if (format != FileFormat::prism) return options;
  const auto read = [&](const char* key, std::optional<std::string>& field) {
    const Setting* file = keys_.find(key);
    if (file == nullptr) return;
    field = file->as<std::string>();
    file->origin().blame([&] { files_.bytes(*field); });
  };
  read("world.labels", options.labels);
  read("world.state_rewards", options.state_rewards);
  read("world.transition_rewards", options.transition_rewards);
  return options;
}

GridRegion WorldPlanner::place_on(const GridMap& map, const Region& region) {
  if (region.states != nullptr || (!region.symbol && !region.cells && !region.box)) {
    region.refuse("is on a map, so it takes a symbol, cells or a box");
  }
  GridRegion placed{region.node->key, {}, region.reward};
  if (region.symbol != nullptr) {
    if (map.symbol.empty())
      region.refuse("has a symbol, but this map is not text; give cells or a box");
    const char32_t symbol = region.character();
    spend(map.symbol.size());
    for (std::uint32_t i = 0; i < map.symbol.size(); ++i) {
      if (map.symbol[i] == symbol && map.free[i] != 0) {
        placed.cells.push_back({i / map.columns, i % map.columns});
      }
    }
    if (placed.cells.empty()) {
      region.refuse("has no free cell: none on the map shows " + in_quotes(to_utf8(symbol)));
    }
  }
  if (region.cells != nullptr) {
    const auto& numbers = region.cells->as<Wholes>();
    const std::string role = "a cell of region " + in_quotes(placed.name);
    for (std::size_t at = 0; at < numbers.size(); at += 2) {
      placed.cells.push_back(cell_from(numbers, at));
      region.cells->origin().blame([&] { require_free(map, placed.cells.back(), role); });
    }
  }
  if (region.box != nullptr) {
    const auto& box = region.box->as<Wholes>();
    if (box.size() != 4 || box[0] > box[2] || box[1] > box[3]) {
      region.refuse(
          "must have a box of [top, left, bottom, right], with top <= bottom and left <= right");
    }
    if (!map.contains(cell_from(box, 2))) {
      region.refuse(fmt::format("has a box that leaves the map, whose last cell is [{}, {}]",
                                map.rows - 1, map.columns - 1));
    }
    spend((box[2] - box[0] + 1) * (box[3] - box[1] + 1));
    for (Cell cell = cell_from(box); cell.row <= box[2]; ++cell.row) {
      for (cell.column = box[1]; cell.column <= box[3]; ++cell.column) {
        if (map.is_free(cell)) placed.cells.push_back(cell);
      }
    }
  }
  if (placed.cells.empty()) region.refuse("has no free cell");
  spend(2 * kBytesPerCell * placed.cells.size());
  std::ranges::sort(placed.cells);
  placed.cells.erase(std::unique(placed.cells.begin(), placed.cells.end()), placed.cells.end());
  return placed;
}

WorldPlan WorldPlanner::plan_grid(Grid grid, bool has_start, const std::vector<Region>& regions) {
  GridRules rules;
  rules.moves = keys_.get("world.moves", rules.moves);
  rules.cut_corners = keys_.get("world.cut_corners", rules.cut_corners);
  rules.slip = keys_.get("world.slip", rules.slip);
  rules.slip_to = keys_.get("world.slip_to", rules.slip_to);
  spend(kBytesPerCell * grid.map.free.size());
  hold(bytes_for(source_.blame([&] { return grid_size(grid.map, rules); })));

  const std::vector<std::string> generated = names_in(grid.regions);
  for (const Region& region : regions) {
    if (std::ranges::count(generated, region.node->key) != 0) {
      region.refuse("has a name that the generator uses");
    }
    grid.regions.push_back(place_on(grid.map, region));
  }
  if (const Setting* start = keys_.find("world.start")) {
    if (std::holds_alternative<std::int64_t>(start->value)) {
      start->origin().fail("on a map, world.start is a region's name or [row, column]");
    }
    const auto* cell = std::get_if<Wholes>(&start->value);
    grid.start =
        cell != nullptr ? cell_from(*cell) : start_in(grid.regions, &GridRegion::cells, *start);
    start->origin().blame([&] { require_free(grid.map, grid.start, "the start"); });
  } else if (!has_start) {
    keys_.section_origin("world").fail(
        "world.start is missing: give a one-cell region's name, or [row, column]");
  }
  grid.map.symbol = std::u32string();
  WorldPlan plan{source_, names_in(grid.regions)};
  plan.build = [grid = std::move(grid), rules] { return build_grid_world(grid, rules); };
  return plan;
}

WorldPlan WorldPlanner::plan_model(StateId states, std::vector<Label> labels,
                                   std::function<World()> make,
                                   const std::vector<Region>& regions) {
  const auto state_from = [&](std::int64_t number, const Setting& setting) {
    if (number >= states) {
      setting.origin().fail(
          fmt::format("there is no state {}: the model's are 0 to {}", number, states - 1));
    }
    return static_cast<StateId>(number);
  };
  std::vector<double> on_arrival(regions.empty() ? 0 : states);
  const std::vector<std::string> own = names_in(labels);
  for (const Region& region : regions) {
    if (!region.states || region.symbol || region.cells || region.box) {
      region.refuse("is in a model, not on a map, so it takes states = [...]");
    }
    if (std::ranges::binary_search(own, region.node->key)) {
      region.refuse("is a label of the model already");
    }
    std::set<StateId> members;
    for (const std::int64_t number : region.states->as<Wholes>()) {
      members.insert(state_from(number, *region.states));
    }
    if (members.empty()) region.refuse("has no state");
    spend(kBytesPerCell * region.states->as<Wholes>().size());
    for (const StateId state : members) on_arrival[state] += region.reward;
    labels.push_back({region.node->key, {members.begin(), members.end()}});
  }
  std::ranges::sort(labels, {}, &Label::name);
  std::optional<StateId> first;
  if (const Setting* start = keys_.find("world.start")) {
    if (std::holds_alternative<Wholes>(start->value)) {
      start->origin().fail("in a model, world.start is a label's name or a state's number");
    }
    const auto* number = std::get_if<std::int64_t>(&start->value);
    first =
        number != nullptr ? state_from(*number, *start) : start_in(labels, &Label::states, *start);
  }
  WorldPlan plan{source_, names_in(labels)};
  plan.build = [make = std::move(make), labels = std::move(labels),
                on_arrival = std::move(on_arrival), first] {
    World world = make();
    world.labels = labels;
    if (first) world.starts = {*first};
    for (TransitionId t = 0; t < world.transitions() && !on_arrival.empty(); ++t) {
      world.reward[t] = checked_reward(world.reward[t] + on_arrival[world.successor[t]]);
    }
    return world;
  };
  return plan;
}

WorldPlan WorldPlanner::plan_generated(const std::vector<Region>& regions) {
  const Generator kind = keys_.get("world.generator", Generator::rooms);
  const GeneratorSettings settings = generator_settings(kind != Generator::random_mdp);
  if (kind != Generator::random_mdp) {
    const auto generate = kind == Generator::rooms ? generate_rooms : generate_obstacles;
    return plan_grid(source_.blame([&] { return generate(settings); }), true, regions);
  }
  hold(bytes_for(source_.blame([&] { return random_mdp_size(settings); })));
  return plan_model(
      settings.size, random_mdp_labels(settings),
      [settings] { return generate_random_mdp(settings); }, regions);
}

WorldPlan WorldPlanner::plan_file(const std::string& name, std::u32string_view symbols,
                                  const std::vector<Region>& regions) {
  const FileFormat format = source_.blame([&] { return format_of(name); });
  const std::string_view bytes =
      source_.blame([&] { return std::string_view(files_.bytes(name)); });
  spend(bytes.size());
  if (format == FileFormat::text_map) {
    return plan_grid({read_map_file(bytes, name, symbols)}, false, regions);
  }
  if (format == FileFormat::ros_map) {
    return plan_grid({read_ros_map(files_, name, warnings_)}, false, regions);
  }
  const ModelOptions options = model_options(format);
  const auto world = std::make_shared<World>(format == FileFormat::drn
                                                 ? read_drn(bytes, name, options, warnings_)
                                                 : read_prism(files_, name, options, warnings_));
  // The file's other worlds will be as large, so there is no need to read them to refuse them.
  if (const std::size_t worlds = keys_.worlds_per_file(); keys_.world_number() % worlds == 0) {
    hold(worlds * (bytes_for({world->states(), world->choices(), world->transitions()}) +
                   2 * sizeof(double) * world->lower.size()));
  }
  WorldPlan plan = plan_model(
      world->states(), std::move(world->labels), [world] { return std::move(*world); }, regions);
  plan.has_intervals = world->has_intervals();
  return plan;
}

WorldPlan WorldPlanner::plan() {
  const Setting* map = keys_.find("world.map");
  const Setting* file = keys_.find("world.file");
  const Setting* generator = keys_.find("world.generator");
  if ((map ? 1 : 0) + (file ? 1 : 0) + (generator ? 1 : 0) != 1) {
    keys_.section_origin("world").fail("[world] takes exactly one of map, file and generator");
  }
  source_ = (map ? map : file ? file : generator)->origin();
  const std::vector<Region> given = regions();
  if (generator != nullptr) return plan_generated(given);

  std::u32string symbols;
  for (const Region& region : given) {
    if (region.symbol != nullptr) symbols += region.character();
  }
  if (file != nullptr) return plan_file(file->as<std::string>(), symbols, given);
  const Node& node = *map->node;
  spend(node.text.size());
  // A map with escaped line ends has no lines of its own in the file.
  const std::string name = node.text_line != 0 ? *source_.name : source_.place() + ": map";
  const Lines rows(node.text, name, std::max(node.text_line, 1U));
  return plan_grid({read_plain_map(rows, symbols)}, false, given);
}

}  // namespace twirl
