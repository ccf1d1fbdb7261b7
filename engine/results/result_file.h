// The result file, written and read one run at a time. docs/result-file.md gives its layout.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "engine/results/h5.h"
#include "engine/results/pieces.h"
#include "engine/results/summary.h"
#include "engine/results/timing.h"

namespace twirl {

inline constexpr std::string_view kResultFormat = "twirl-results";
inline constexpr int kResultVersion = 1;

// A swept key, other than those that every file has: shield, epsilon, pr_des.
struct SweptKey {
  std::size_t axis = 0;  // an index into Configuration::axes
  std::string name;      // the end of the key, or as much more of it as makes it unique
};

std::vector<SweptKey> swept_keys(const Study& study);

// `runs` must give exactly those of the provenance's shard. Returns a summary per configuration.
std::vector<Summary> write_result_file(const std::filesystem::path& path, const Study& study,
                                       const Provenance& provenance, const RunSource& runs,
                                       Timing timing, const std::filesystem::path& scratch = {});

// Everything throws InputError for a truncated, damaged, foreign or newer file.
class ResultFile {
 public:
  explicit ResultFile(const std::filesystem::path& path);

  Provenance provenance() const;
  StudySource source() const;
  Timing timing() const;

  // `study` is the one that source() gives. Each run is checked against it.
  void visit(const Study& study, const RunVisitor& visitor) const;

 private:
  h5::Group root_;
};

}  // namespace twirl
