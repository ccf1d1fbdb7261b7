#include "engine/world/files.h"

#include <fmt/core.h>

#include <algorithm>

#include "engine/base/limits.h"
#include "engine/base/suggest.h"
#include "engine/base/text.h"

namespace twirl {

const std::string& Files::bytes(const std::string& name) {
  if (const auto known = read_.find(name); known != read_.end()) return known->second;
  std::string bytes;
  if (copies_ != nullptr) {
    const auto copy = copies_->find(name);
    if (copy == copies_->end()) fail_at(name, "no such file is stored with the study");
    bytes = copy->second;
  } else {
    const std::filesystem::path path = folder_ / name;
    std::error_code error;
    const auto type = std::filesystem::status(path, error).type();
    if (type == std::filesystem::file_type::not_found) {
      fail_at(path.string(), "no such file (a path is relative to the file that names it)" +
                                 did_you_mean(name, beside(name)));
    }
    if (!error && type != std::filesystem::file_type::regular) {
      fail_at(path.string(), "not an ordinary file");
    }
    bytes = read_bytes(path, limits::kWorldFileBytes);
  }
  total_bytes_ += bytes.size();
  if (total_bytes_ > limits::kWorldFilesBytes) {
    fail_at(name, fmt::format("the study's files together are past the limit of {} MiB",
                              limits::kWorldFilesBytes >> 20U));
  }
  return read_[name] = std::move(bytes);
}

bool Files::exists(const std::string& name) const {
  std::error_code unreachable;
  return copies_ != nullptr ? copies_->contains(name)
                            : std::filesystem::exists(folder_ / name, unreachable);
}

std::vector<std::string> Files::beside(const std::string& name) const {
  const std::string parent = name.substr(0, name.rfind('/') + 1);
  std::vector<std::string> names;
  if (copies_ != nullptr) {
    for (const auto& [other, bytes] : *copies_) {
      if (other.substr(0, other.rfind('/') + 1) == parent) names.push_back(other);
    }
    return names;
  }
  std::error_code error;
  for (std::filesystem::directory_iterator entry(folder_ / parent / ".", error);
       !error && entry != std::filesystem::directory_iterator(); entry.increment(error)) {
    names.push_back(parent + entry->path().filename().string());
  }
  std::ranges::sort(names);
  return names;
}

std::string file_name(std::string_view typed) {
  std::string name(trim(typed));
  std::ranges::replace(name, '\\', '/');
  if (name.starts_with("./")) name.erase(0, name.find_first_not_of('/', 1));
  constexpr std::size_t kLongestPath = 4096;
  if (name.empty() || name.size() > kLongestPath || name.find('\0') != std::string::npos) {
    throw InputError(in_quotes(typed) + " is not the name of a file");
  }
  return name;
}

FileFormat format_of(const std::string& name) {
  const std::string ending = lower_case(std::filesystem::path(name).extension().string());
  const auto is_among = [&](std::initializer_list<std::string_view> endings) {
    return std::ranges::find(endings, ending) != endings.end();
  };
  if (is_among({".map", ".txt"})) return FileFormat::text_map;
  if (is_among({".yaml", ".yml"})) return FileFormat::ros_map;
  if (is_among({".drn"})) return FileFormat::drn;
  if (is_among({".tra", ".pexp"})) return FileFormat::prism;
  std::string_view advice = "a world is a .map, .txt, .yaml, .drn, .tra or .pexp file";
  if (is_among({".lab", ".sta", ".srew", ".trew", ".rew"})) {
    advice = "this is only a part of a model; name its .tra file instead";
  } else if (is_among({".pgm", ".ppm", ".png", ".bmp"})) {
    advice = "this is only the image of a ROS map; name its .yaml file instead";
  } else if (is_among({".prism", ".nm", ".pm", ".jani"})) {
    advice =
        "modelling languages are not read; export the model from Storm as .drn, or from PRISM as "
        ".tra";
  } else if (is_among({".umb"}) || lower_case(name).find(".umb.") != std::string::npos) {
    advice =
        "this is UMB, the binary model format of Storm and PRISM, which is not read; export the "
        "model as DRN, with `storm --explicit-umb model.umb --exportbuild model.drn` or `prism "
        "-importmodel model.umb -exportmodel model.drn`";
  } else if (is_among({".dot", ".drdd", ".json", ".m"})) {
    advice =
        "this kind of export is not read; export the model from Storm as .drn, or from PRISM as "
        ".tra";
  } else if (is_among({".posegraph", ".pbstream"})) {
    advice = "this is a SLAM session; save its map with nav2's map_saver_cli, and name the .yaml";
  } else if (is_among({".gz", ".xz", ".zip", ".bz2", ".zst"})) {
    advice = "this is a compressed file; unpack it first";
  }
  fail_at(name, advice);
}

}  // namespace twirl
