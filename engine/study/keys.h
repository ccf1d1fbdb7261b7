// The keys of a study file: what each takes, and which of them are swept.
#pragma once

#include <map>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "engine/learn/settings.h"
#include "engine/study/document.h"
#include "engine/study/study.h"

namespace twirl {

enum class KeyType { real, whole, flag, option, text, path, schedule, start, wholes, cells };

struct KeyRule {
  std::string_view section;
  std::string_view name;
  KeyType type;
  double least = 0;  // of a number, or of each number in it
  double most = 0;
  bool below_most = false;
  std::span<const std::string_view> options = {};
};

// Throws InputError that suggests the nearest. The rules of "regions" are those of each region.
const KeyRule& rule_for(std::string_view section, std::string_view name, const Origin& origin);

struct Option {
  std::size_t index = 0;
  auto operator<=>(const Option&) const = default;
};
using Wholes = std::vector<std::int64_t>;  // cells are flattened: row, column, row, ...

// One checked value of a key.
struct Setting {
  std::variant<double, std::int64_t, bool, Option, std::string, Schedule, Wholes> value;
  const Node* node = nullptr;

  template <typename T>
  const T& as() const {
    return std::get<T>(value);
  }
  const Origin& origin() const { return node->origin; }
};

struct Key {
  std::string name;  // "world.slip", "regions.dark.reward"
  const KeyRule* rule = nullptr;
  std::vector<Setting> values;
  std::vector<AxisValue> axis;  // one for each value; empty unless the key is swept
  std::size_t current = 0;
  bool used = false;
};

// Steps through the product of a study's axes. The document must outlive it.
class Keys {
 public:
  // Checks every value by itself, and the number of configurations.
  explicit Keys(const Node& root);

  const Node& root() const { return root_; }
  const std::vector<Key>& all() const { return keys_; }

  // The key's value in the current configuration; null if the study does not give it.
  const Setting* find(std::string_view name);

  template <typename T>
  T get(std::string_view name, T fallback) {
    const Setting* setting = find(name);
    if (setting == nullptr) return fallback;
    if constexpr (std::is_enum_v<T>) {
      return static_cast<T>(setting->as<Option>().index);
    } else if constexpr (requires { T::all(); }) {
      return T::all()[setting->as<Option>().index];
    } else if constexpr (std::is_integral_v<T> && !std::is_same_v<T, bool>) {
      return static_cast<T>(setting->as<std::int64_t>());
    } else {
      return setting->as<T>();
    }
  }

  // Where a missing key should have been: its section, or else the file.
  Origin section_origin(std::string_view section) const;

  std::vector<AxisValue> axes() const;

  // The same for configurations that have the same world, and ascending from 0.
  std::size_t world_number() const;

  // How many consecutive worlds come from each file.
  std::size_t worlds_per_file() const;

  // Moves to the next configuration; after the last, back to the first and false.
  bool advance();

 private:
  void add(std::string name, const KeyRule& rule, const Node& node);

  const Node& root_;
  std::vector<Key> keys_;  // in the order of the axes, the slowest first
  std::vector<std::size_t> swept_;
  std::map<std::string, std::size_t, std::less<>> position_;
};

// Checks one value, which is not a sweep. Throws InputError at its origin.
Setting read_setting(const std::string& name, const KeyRule& rule, const Node& node);

// Applies "section.key=value" to a document.
void apply_override(Node& root, const std::string& assignment);

}  // namespace twirl
