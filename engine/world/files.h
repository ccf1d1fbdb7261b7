// The files that a study names. Each is read once and kept, so that the study can be repeated from
// the copies alone.
#pragma once

#include <filesystem>
#include <map>
#include <string>
#include <string_view>
#include <vector>

namespace twirl {

class Files {
 public:
  using Contents = std::map<std::string, std::string>;  // bytes by name

  // Names are relative to `folder`.
  explicit Files(std::filesystem::path folder) : folder_(std::move(folder)) {}
  // Only these files exist. They must outlive this.
  explicit Files(const Contents& copies) : copies_(&copies) {}

  // Throws InputError if there is no such file, or past the limits on size.
  const std::string& bytes(const std::string& name);

  bool exists(const std::string& name) const;

  // The files in the same folder as `name`, sorted, under names that `bytes` takes.
  std::vector<std::string> beside(const std::string& name) const;

  Contents release() { return std::move(read_); }

 private:
  std::filesystem::path folder_;
  const Contents* copies_ = nullptr;
  Contents read_;
  std::uint64_t total_bytes_ = 0;
};

// One spelling for a path as typed, where a backslash separates folders too.
std::string file_name(std::string_view typed);

enum class FileFormat { text_map, ros_map, drn, prism };

// By the name's ending. Throws InputError for a file that holds no world.
FileFormat format_of(const std::string& name);

}  // namespace twirl
