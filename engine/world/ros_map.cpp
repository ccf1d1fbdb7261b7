#include "engine/world/ros_map.h"

#include <fmt/core.h>
#include <yaml-cpp/yaml.h>

#include <algorithm>
#include <map>

#include "engine/base/limits.h"
#include "engine/base/text.h"
#include "engine/world/image.h"

namespace twirl {
namespace {

// A pasted file may have no-break spaces or be indented with tabs, and YAML takes neither.
std::string with_plain_blanks(std::string_view text) {
  std::string plain;
  while (!text.empty()) {
    const char32_t next = take_character(text);
    plain += to_utf8(next == U'\u00A0' || next == U'\t' ? U' ' : next);
  }
  return plain;
}

// The top-level entries of the YAML file, as text: yaml-cpp's own conversions follow the locale.
class MapDescription {
 public:
  MapDescription(std::string_view bytes, const std::string& name) : name_(name) {
    if (bytes.size() > limits::kMapDescriptionBytes) {
      fail_at(name, fmt::format("larger than the limit of {} KiB on a map's YAML file",
                                limits::kMapDescriptionBytes >> 10U));
    }
    try {
      const YAML::Node root = YAML::Load(with_plain_blanks(decode_text(bytes, name).text));
      if (!root.IsMap()) fail_at(name, "not a ROS map: expected lines such as 'image: map.pgm'");
      for (const auto& pair : root) {
        const std::uint64_t line = pair.first.Mark().line + 1;
        const std::string key = lower_case(trim(pair.first.Scalar()));
        Entry given{std::string(trim(pair.second.Scalar())), line};
        if (pair.second.IsSequence()) {
          for (const auto& item : pair.second) {
            // Aliases could repeat a long text many times.
            if (given.items.size() < kMostItems) given.items.push_back(item.Scalar().substr(0, 64));
          }
          given.text = "[" + join(given.items, ", ") + "]";
        }
        if (!entries_.emplace(key, std::move(given)).second) {
          fail_at(place_of(name, line), in_quotes(key) + " is given twice");
        }
      }
    } catch (const YAML::Exception& error) {
      fail_at(place_of(name, error.mark.line + 1), "not valid YAML: " + printable(error.msg));
    }
  }

  bool has(const std::string& key) const { return entries_.contains(key); }
  const std::string& text(const std::string& key) const { return entry(key).text; }
  std::uint64_t line(const std::string& key) const { return entry(key).line; }

  [[noreturn]] void refuse(const std::string& key, std::string_view expected) const {
    fail_at(
        place_of(name_, line(key)),
        fmt::format(
            "{} must be {}, not {}{}", key, expected, in_quotes(text(key)),
            has_decimal_comma(text(key)) ? "; write a decimal point, not a decimal comma" : ""));
  }

  double threshold(const std::string& key) const {
    const auto number = parse_number(text(key));
    if (!number || *number < 0 || *number > 1) refuse(key, "a number between 0 and 1");
    return *number;
  }

  bool negated() const {
    const std::string word = has("negate") ? lower_case(text("negate")) : "0";
    if (word == "true" || word == "yes" || word == "on" || parse_number(word) == 1.0) return true;
    if (word != "false" && word != "no" && word != "off" && parse_number(word) != 0.0)
      refuse("negate", "0, 1, true or false");
    return false;
  }

  MapFrame frame() const {
    const auto resolution = parse_number(text("resolution"));
    if (!resolution || *resolution <= 0) refuse("resolution", "a positive number of metres");
    const std::vector<std::string>& origin = entry("origin").items;
    const auto number = [&](std::size_t i) {
      const auto value = origin.size() == 3 ? parse_number(trim(origin[i])) : std::nullopt;
      if (!value) refuse("origin", "three numbers, [x, y, yaw]");
      return *value;
    };
    const Point corner{number(0), number(1)};
    // Savers write the yaw of an orientation that was never set as "nan" or "-nan".
    return {corner, lower_case(origin[2]).ends_with("nan") ? 0 : number(2), *resolution};
  }

  bool raw() const {
    const std::string word = has("mode") ? lower_case(text("mode")) : "trinary";
    if (word != "trinary" && word != "scale" && word != "raw")
      refuse("mode", "trinary, scale or raw");
    return word == "raw";
  }

 private:
  static constexpr std::size_t kMostItems = 8;

  struct Entry {
    std::string text;
    std::uint64_t line;
    std::vector<std::string> items{};  // of a list
  };

  const Entry& entry(const std::string& key) const {
    const auto found = entries_.find(key);
    if (found == entries_.end()) fail_at(name_, "a ROS map needs " + key + ", which is missing");
    return found->second;
  }

  const std::string& name_;
  std::map<std::string, Entry> entries_;
};

// A saver writes the path that the image had on the robot, and the two files are then copied.
std::string find_image(const Files& files, const std::string& name,
                       const MapDescription& description, std::vector<std::string>& warnings) {
  const std::string folder = name.substr(0, name.rfind('/') + 1);
  const std::string typed = file_name(description.text("image"));
  std::string stated = typed.starts_with('/') ? typed : folder + typed;
  std::string beside = folder + typed.substr(typed.rfind('/') + 1);
  if (files.exists(stated) || typed.ends_with('/') || !files.exists(beside)) return stated;
  warnings.push_back(fmt::format("{}: there is no {}, so the image is {}, beside this file",
                                 place_of(name, description.line("image")), in_quotes(typed),
                                 in_quotes(beside)));
  return beside;
}

struct PixelRule {
  double free_below = 0;
  double occupied_above = 0;
  bool negated = false;
  bool raw = false;

  double occupancy(double pixel, double white) const {
    // A raw pixel is a percentage, and any value above 100 means unknown.
    return raw ? pixel * 255.0 / (white * 100) : (negated ? pixel : white - pixel) / white;
  }
};

// ROS's loaders disagree on a pixel that is exactly at free_thresh. It blocks, as in the older
// ones, unless no other pixel is free.
std::vector<std::uint8_t> free_pixels(const Image& image, const PixelRule& rule,
                                      const std::string& place,
                                      std::vector<std::string>& warnings) {
  constexpr std::uint32_t kUnknownGrey = 205;  // of 255, as map_saver writes it
  constexpr std::uint8_t kBlocked = 0, kFree = 1, kAtThreshold = 2;
  std::vector<std::uint8_t> free;
  free.reserve(image.brightness.size());
  std::uint64_t unknown_but_free = 0;
  for (const std::uint32_t pixel : image.brightness) {
    const double occupancy = rule.occupancy(pixel, image.white);
    const bool blocked = pixel == Image::kTransparent || occupancy > rule.free_below ||
                         occupancy > rule.occupied_above;
    free.push_back(blocked ? kBlocked : occupancy < rule.free_below ? kFree : kAtThreshold);
    if (!blocked && pixel * 255 == kUnknownGrey * image.white) ++unknown_but_free;
  }
  if (unknown_but_free > 0) {
    warnings.push_back(fmt::format(
        "{}: {} cells are grey 205, which means unknown, yet free_thresh {} reads them as free; "
        "0.196 would block them",
        place, unknown_but_free, rule.free_below));
  }
  const bool any_free = std::ranges::count(free, kFree) > 0;
  if (const auto doubtful = std::ranges::count(free, kAtThreshold); any_free && doubtful > 0) {
    warnings.push_back(
        fmt::format("{}: {} cells are exactly at free_thresh {}, and block; nav2 since Jazzy calls "
                    "them free, and so would a slightly higher threshold",
                    place, doubtful, rule.free_below));
  }
  std::ranges::replace(free, kAtThreshold, any_free ? kBlocked : kFree);
  return free;
}

}  // namespace

RosMap read_ros_map(Files& files, const std::string& name, std::vector<std::string>& warnings,
                    std::optional<double> cell_size) {
  const MapDescription description(files.bytes(name), name);
  const std::uint64_t image_line = description.line("image");
  const PixelRule rule{description.threshold("free_thresh"),
                       description.threshold("occupied_thresh"), description.negated(),
                       description.raw()};
  std::string image_name;
  const std::string_view bytes = blame(name, image_line, [&] {
    image_name = find_image(files, name, description, warnings);
    return std::string_view(files.bytes(image_name));
  });
  const Image image = read_image(bytes, image_name);

  RosMap map;
  map.rows = image.rows;
  map.columns = image.columns;
  map.free = free_pixels(image, rule, place_of(name, description.line("free_thresh")), warnings);
  const auto free_cells = std::ranges::count(map.free, 1);
  if (free_cells == 0) fail_at(name, "the map has no free cell; check negate and free_thresh");
  try {
    map.frame = description.frame();
  } catch (const InputError& error) {
    if (cell_size) throw;
    map.frame_fault = fmt::format("metres need the map's resolution and origin: {}", error.what());
  }
  if (cell_size) return blame(name, 0, [&] { return map.coarsened(*cell_size); });
  constexpr std::ptrdiff_t kManyCells = 300'000;
  if (free_cells > kManyCells && map.frame) {
    warnings.push_back(
        fmt::format("{}: each of its {} free pixels is a state, and a step is {} m; "
                    "world.cell_size coarsens the map to the robot's step",
                    printable(name), free_cells, map.frame->cell_size));
  }
  return map;
}

}  // namespace twirl
