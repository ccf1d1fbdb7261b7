#include "engine/results/protect.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <fstream>

#include "engine/base/atomic_file.h"
#include "engine/base/error.h"
#include "engine/results/pieces.h"

namespace twirl {
namespace {

bool same_file(const std::filesystem::path& left, const std::filesystem::path& right) {
  namespace fs = std::filesystem;
  if (left == kStandardOutput || right == kStandardOutput) return left == right;
  std::error_code error;
  if (fs::equivalent(left, right, error)) return true;
  // Neither need exist yet: an unfinished study has no file under its final name.
  const fs::path resolved = fs::weakly_canonical(fs::absolute(left, error), error);
  return !error && resolved == fs::weakly_canonical(fs::absolute(right, error), error);
}

std::string lower_extension(const std::filesystem::path& path) {
  std::string extension = path.extension().string();
  std::ranges::transform(extension, extension.begin(),
                         [](unsigned char letter) { return std::tolower(letter); });
  return extension;
}

void refuse_picture(const std::string& output) {
  const std::string extension = lower_extension(output);
  for (const char* picture : {".pdf", ".svg", ".eps", ".png", ".jpg", ".jpeg"}) {
    if (extension != picture) continue;
    throw InputError(
        fmt::format("{}: this command writes text, not pictures. `twirl-plot RESULTS -o FOLDER`, "
                    "from the Python "
                    "package twirl-rl, writes every plot as PDF, or as SVG with --format svg",
                    output));
  }
}

// Every study has a [task] table, however it is spelled.
bool reads_as_study(std::string text) {
  std::erase_if(text,
                [](char letter) { return letter == ' ' || letter == '\t' || letter == '\0'; });
  if (text.starts_with('<')) return false;  // a report, which may quote its study
  text.insert(0, "\n");
  return std::ranges::any_of(
      std::array{"\n[task]", "\ntask={", "\ntask.formula="},
      [&](const char* line) { return text.find(line) != std::string::npos; });
}

// What would be lost; empty for a file that a command can write again.
std::string_view valued_content(const std::filesystem::path& path) {
  std::error_code ignored;
  if (std::filesystem::is_directory(pieces_folder(path), ignored)) return "an unfinished study";
  if (!std::filesystem::is_regular_file(path, ignored)) return {};
  std::string start(1U << 20U, '\0');
  std::ifstream file(path, std::ios::binary);
  file.read(start.data(), std::ssize(start));
  start.resize(file.gcount());
  if (start.starts_with("\x89HDF")) return "a result file";
  if (!start.empty() && (lower_extension(path) == ".toml" || reads_as_study(start))) {
    return "a study";
  }
  return {};
}

}  // namespace

void protect_outputs(const std::vector<std::string>& outputs,
                     const std::vector<std::filesystem::path>& inputs, bool force) {
  for (auto output = outputs.begin(); output != outputs.end(); ++output) {
    if (output->empty()) continue;
    for (auto earlier = outputs.begin(); earlier != output; ++earlier) {
      if (earlier->empty() || !same_file(*output, *earlier)) continue;
      throw InputError(fmt::format("{}: two outputs cannot share one file", *output));
    }
    if (*output == kStandardOutput) continue;
    for (const std::filesystem::path& input : inputs) {
      if (!same_file(*output, input)) continue;
      throw InputError(fmt::format("{}: this file is being read; choose another output", *output));
    }
    refuse_picture(*output);
    if (const std::string_view content = valued_content(*output); !content.empty() && !force) {
      throw InputError(fmt::format("{} is {}; choose another output, or add --force to replace it",
                                   *output, content));
    }
  }
}

}  // namespace twirl
