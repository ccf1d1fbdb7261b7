#include "engine/cli/outputs.h"

#include <fmt/core.h>

#include "engine/base/error.h"

namespace twirl {
namespace {

bool same_file(const std::filesystem::path& left, const std::filesystem::path& right) {
  namespace fs = std::filesystem;
  std::error_code error;
  if (fs::equivalent(left, right, error)) return true;
  // Neither need exist yet: an unfinished study has no file under its final name.
  const fs::path resolved = fs::weakly_canonical(fs::absolute(left, error), error);
  return !error && resolved == fs::weakly_canonical(fs::absolute(right, error), error);
}

}  // namespace

void require_separate_files(const std::filesystem::path& input,
                            const std::vector<std::filesystem::path>& outputs) {
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    if (output->empty()) continue;
    if (same_file(*output, input)) {
      throw InputError(fmt::format("{}: this is the result file being read; choose another output",
                                   output->string()));
    }
    for (auto earlier = outputs.begin(); earlier != output; ++earlier) {
      if (earlier->empty() || !same_file(*output, *earlier)) continue;
      throw InputError(fmt::format("{}: two outputs cannot share one file", output->string()));
    }
  }
}

}  // namespace twirl
