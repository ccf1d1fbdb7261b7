#include "engine/study/keys.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <set>

#include "engine/base/limits.h"
#include "engine/base/suggest.h"
#include "engine/world/files.h"

namespace twirl {
namespace {

using enum KeyType;

// Each in the order of its enumeration.
constexpr std::array<std::string_view, 3> kGeneratorNames = {"obstacles", "rooms", "random-mdp"};
constexpr std::array<std::string_view, 2> kSlipToNames = {"any", "sides"};
constexpr std::array<std::string_view, 2> kRestartOptions = {"continue", "start"};
constexpr std::array<std::string_view, 2> kDeadlineOptions = {"relaxed", "strict"};

constexpr double kLargestIndex = kNone - 1;
constexpr double kLargestSeed = 1e18;

// In the order of the axes. `restart` follows the regions, since it leaves the world as it is.
const auto kRules = std::to_array<KeyRule>({
    {"world", "map", text},
    {"world", "file", path},
    {"world", "labels", path},
    {"world", "state_rewards", path},
    {"world", "transition_rewards", path},
    {"world", "reward", text},
    {"world", "generator", option, 0, 0, false, kGeneratorNames},
    {"world", "size", whole, 1, kLargestIndex},
    {"world", "seed", whole, 0, kLargestSeed},
    {"world", "stops", whole, 0, 26},
    {"world", "reward_cells", whole, 0, kLargestIndex},
    {"world", "density", real, 0, 1, true},
    {"world", "room_size", whole, 1, kLargestIndex},
    {"world", "min_actions", whole, 1, 10'000},
    {"world", "max_actions", whole, 2, 10'000},
    {"world", "min_successors", whole, 1, 10'000},
    {"world", "max_successors", whole, 1, 10'000},
    {"world", "likely", real, 0, 1},
    {"world", "moves", whole, 4, 8},
    {"world", "cut_corners", flag},
    {"world", "slip", real, 0, 1, true},
    {"world", "slip_to", option, 0, 0, false, kSlipToNames},
    {"world", "start", start, 0, kLargestIndex},
    {"regions", "symbol", text},
    {"regions", "cells", cells, 0, kLargestIndex},
    {"regions", "box", wholes, 0, kLargestIndex},
    {"regions", "states", wholes, 0, kLargestIndex},
    {"regions", "reward", real, -limits::kReward, limits::kReward},
    {"world", "restart", option, 0, 0, false, kRestartOptions},
    {"task", "formula", text},
    {"task", "deadlines", option, 0, 0, false, kDeadlineOptions},
    {"task", "horizon", whole, 0, limits::kHorizon},
    {"shield", "kind", option, 0, 0, false, ShieldKind::names()},
    {"shield", "epsilon", real, 0, 1, true},
    {"shield", "pr_des", real, 0, 1},
    {"shield", "checkpoints", wholes, 1, limits::kHorizon},
    {"learning", "agent", option, 0, 0, false, AgentKind::names()},
    {"learning", "objective", option, 0, 0, false, kObjectiveNames},
    {"learning", "episodes", whole, 1, limits::kEpisodes},
    {"learning", "alpha", schedule, 0, 1},
    {"learning", "gamma", real, 0, 1},
    {"learning", "explore", schedule, 0, 1},
    {"learning", "seeds", whole, 1, limits::kRuns},
    {"learning", "seed", whole, 0, kLargestSeed},
    {"output", "policy", flag},
    {"output", "q_table", flag},
    {"output", "constrained_optimum", flag},
    {"scale", "threads", wholes, 1, kLargestIndex},
    {"scale", "ranks", wholes, 1, kLargestIndex},
    {"scale", "sizes", wholes, 1, kLargestIndex},
    {"scale", "horizons", wholes, 1, limits::kHorizon},
    {"scale", "stages", wholes, 1, kLargestIndex},
    {"scale", "repeats", whole, 1, kLargestIndex},
});

std::string homes_of(std::string_view name) {
  std::vector<std::string> homes;
  for (const KeyRule& rule : kRules) {
    if (rule.name == name && rule.section != "regions")
      homes.push_back(fmt::format("[{}]", rule.section));
  }
  return homes.empty() ? "" : "; it belongs under " + join(homes, " or ");
}

void require_section(std::string_view name, const Origin& origin) {
  if (std::ranges::find(kRules, name, &KeyRule::section) != kRules.end()) return;
  std::vector<std::string> sections;
  sections.reserve(kRules.size());
  for (const KeyRule& rule : kRules) sections.emplace_back(rule.section);
  const std::string homes = homes_of(name);
  origin.fail(homes.empty() ? "unknown section " + in_quotes(name) + did_you_mean(name, sections)
                            : in_quotes(name) + " is in no section" + homes);
}

bool has_model_world(const Node& root) {
  const auto first_value = [&](const char* name) -> std::optional<Setting> {
    const Node* node = root.find("world")->find(name);
    if (node == nullptr) return std::nullopt;
    if (node->type == Node::Type::list && !node->items.empty()) node = &node->items.front();
    return read_setting(std::string("world.") + name, rule_for("world", name, node->origin), *node);
  };
  if (const auto generator = first_value("generator")) {
    return kGeneratorNames[generator->as<Option>().index] == "random-mdp";
  }
  const auto file = first_value("file");
  return file && file->origin().blame([&] {
    const FileFormat format = format_of(file->as<std::string>());
    return format == FileFormat::drn || format == FileFormat::prism;
  });
}

bool is_sweep(const KeyRule& rule, const Node& node, const Node& root) {
  if (node.type != Node::Type::list || rule.section == "output" || rule.section == "scale") {
    return false;
  }
  const auto has = [&](Node::Type type) {
    return std::ranges::find(node.items, type, &Node::type) != node.items.end();
  };
  if (rule.type == start)
    return has(Node::Type::list) || has(Node::Type::text) || has_model_world(root);
  if (rule.type == wholes) return rule.name == "checkpoints" && has(Node::Type::list);
  return rule.type != cells;
}

std::string axis_text(const KeyRule& rule, const Setting& setting) {
  if (const auto* chosen = std::get_if<Option>(&setting.value)) {
    return std::string(rule.options[chosen->index]);
  }
  if (const auto* rate = std::get_if<Schedule>(&setting.value)) {
    return rate->from == rate->to ? fmt::format("{}", rate->from)
                                  : fmt::format("{} to {}", rate->from, rate->to);
  }
  if (const auto* on = std::get_if<bool>(&setting.value)) return *on ? "true" : "false";
  const auto* written = std::get_if<std::string>(&setting.value);
  if (written == nullptr) return spell(*setting.node);
  std::vector<std::string> rows;
  for (Lines lines(*written, ""); lines.next();) rows.emplace_back(lines.line());
  return join(rows, rule.name == "map" ? "/" : " ");
}

// An axis is numeric only if all its values are.
std::vector<AxisValue> axis_of(const Key& key) {
  const auto all = [&](auto test) { return std::ranges::all_of(key.values, test); };
  const bool integers =
      all([](const Setting& one) { return std::holds_alternative<std::int64_t>(one.value); });
  const bool constant_rates = key.rule->type == schedule && all([](const Setting& one) {
                                return one.as<Schedule>().from == one.as<Schedule>().to;
                              });
  std::vector<AxisValue> axis;
  std::set<decltype(AxisValue::value)> seen;
  for (const Setting& setting : key.values) {
    AxisValue& point = axis.emplace_back(AxisValue{key.name});
    if (integers) {
      point.value = setting.as<std::int64_t>();
    } else if (constant_rates) {
      point.value = setting.as<Schedule>().from;
    } else if (key.rule->type == real) {
      point.value = setting.as<double>();
    } else {
      point.value = axis_text(*key.rule, setting);
    }
    if (!seen.insert(point.value).second) {
      setting.origin().fail(fmt::format("{} lists {} twice", printable(key.name),
                                        in_quotes(axis_text(*key.rule, setting))));
    }
  }
  return axis;
}

bool shapes_world(const KeyRule& rule) {
  return rule.section == "regions" || (rule.section == "world" && rule.name != "restart");
}

}  // namespace

const KeyRule& rule_for(std::string_view section, std::string_view name, const Origin& origin) {
  require_section(section, origin);
  std::vector<std::string> names;
  for (const KeyRule& rule : kRules) {
    if (rule.section == section && rule.name == name) return rule;
  }
  for (const KeyRule& rule : kRules) {
    if (rule.section == section) names.emplace_back(rule.name);
  }
  origin.fail(fmt::format("unknown key {} in [{}]{}{}", in_quotes(name), section, homes_of(name),
                          homes_of(name).empty() ? did_you_mean(name, names) : ""));
}

Keys::Keys(const Node& root) : root_(root) {
  for (const Node& section : root.items) {
    require_section(section.key, section.origin);
    if (section.type != Node::Type::table) {
      section.origin.fail(fmt::format("{0} must be a section: [{0}]", section.key));
    }
    if (section.items.size() > limits::kLabels) {
      section.origin.fail(fmt::format("more regions than the limit of {}", limits::kLabels));
    }
  }
  for (const Node& section : root.items) {
    for (const Node& item : section.items) {
      const std::string name = section.key + "." + item.key;
      if (section.key != "regions") {
        add(name, rule_for(section.key, item.key, item.origin), item);
        continue;
      }
      if (item.type != Node::Type::table || trim(item.key).empty()) {
        item.origin.fail(fmt::format("region {} must look like Name = {{ symbol = \"B\" }}",
                                     in_quotes(item.key)));
      }
      for (const Node& part : item.items) {
        add(name + "." + part.key, rule_for("regions", part.key, part.origin), part);
      }
    }
  }
  std::ranges::sort(keys_, {}, [](const Key& key) { return std::tie(key.rule, key.name); });
  std::uint64_t configurations = 1;
  for (std::size_t i = 0; i < keys_.size(); ++i) {
    position_[keys_[i].name] = i;
    if (!keys_[i].axis.empty()) swept_.push_back(i);
    configurations *= keys_[i].values.size();
    if (configurations > limits::kConfigurations || swept_.size() > limits::kAxes) {
      keys_[i].values.front().origin().fail(
          fmt::format("with {}, the sweep is past the limit of {} configurations or {} axes",
                      printable(keys_[i].name), limits::kConfigurations, limits::kAxes));
    }
  }
}

void Keys::add(std::string name, const KeyRule& rule, const Node& node) {
  Key& key = keys_.emplace_back(Key{std::move(name), &rule});
  if (!is_sweep(rule, node, root_)) {
    key.values.push_back(read_setting(key.name, rule, node));
    return;
  }
  if (node.items.empty()) node.origin.fail(printable(key.name) + " is an empty list");
  try {
    for (const Node& item : node.items) key.values.push_back(read_setting(key.name, rule, item));
  } catch (const InputError& error) {
    const bool split = (rule.type == real || rule.type == schedule) && node.items.size() > 1 &&
                       spell(node).starts_with("[0, ") && node.items[1].type == Node::Type::integer;
    if (!split) throw;
    throw InputError(fmt::format("{} (a decimal comma makes two numbers of one: write 0.{})",
                                 error.what(), node.items[1].integer));
  }
  key.axis = axis_of(key);
}

const Setting* Keys::find(std::string_view name) {
  const auto found = position_.find(name);
  if (found == position_.end()) return nullptr;
  Key& key = keys_[found->second];
  key.used = true;
  return &key.values[key.current];
}

Origin Keys::section_origin(std::string_view section) const {
  const Node* node = root_.find(section);
  return node != nullptr ? node->origin : Origin{root_.origin.name};
}

std::vector<AxisValue> Keys::axes() const {
  std::vector<AxisValue> axes;
  axes.reserve(swept_.size());
  for (const std::size_t i : swept_) axes.push_back(keys_[i].axis[keys_[i].current]);
  return axes;
}

std::size_t Keys::world_number() const {
  std::size_t number = 0;
  for (const std::size_t i : swept_) {
    if (shapes_world(*keys_[i].rule)) number = number * keys_[i].values.size() + keys_[i].current;
  }
  return number;
}

std::size_t Keys::worlds_per_file() const {
  std::size_t worlds = 1;
  for (const std::size_t i : swept_) {
    if (shapes_world(*keys_[i].rule) && keys_[i].name != "world.file")
      worlds *= keys_[i].values.size();
  }
  return worlds;
}

bool Keys::advance() {
  for (std::size_t axis = swept_.size(); axis-- > 0;) {
    Key& key = keys_[swept_[axis]];
    if (++key.current < key.values.size()) return true;
    key.current = 0;
  }
  return false;
}

}  // namespace twirl
