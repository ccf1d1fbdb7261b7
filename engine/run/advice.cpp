#include "engine/run/advice.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

namespace twirl {
namespace {

struct AlikeConfigurations {
  std::string wording;
  std::uint64_t first = 0;
  std::uint64_t others = 0;
};

std::string without_numbers(const std::vector<std::string>& reasons) {
  std::string wording;
  for (const std::string& reason : reasons) wording += reason;
  std::erase_if(wording, [](char c) { return (c >= '0' && c <= '9') || c == '.'; });
  return wording;
}

}  // namespace

std::string guarantee_warning(const Study& study,
                              const std::map<std::uint64_t, Assessment>& assessments) {
  constexpr std::size_t kMostSpelledOut = 3;
  std::vector<AlikeConfigurations> kinds;
  std::uint64_t shielded = 0;
  std::uint64_t failing = 0;
  for (const auto& [index, assessment] : assessments) {
    if (!study.configurations[index].shield.kind->traits.promises) continue;
    ++shielded;
    if (assessment.figures.guaranteed) continue;
    ++failing;
    const std::string wording = without_numbers(assessment.reasons);
    if (const auto alike = std::ranges::find(kinds, wording, &AlikeConfigurations::wording);
        alike != kinds.end()) {
      ++alike->others;
    } else if (kinds.size() < kMostSpelledOut) {
      kinds.push_back({wording, index});
    }
  }
  if (failing == 0) return {};

  std::string text =
      shielded == 1 ? "warning: the shielded configuration is not guaranteed"
                    : fmt::format("warning: {} of {} shielded configurations {} not guaranteed",
                                  failing, shielded, failing == 1 ? "is" : "are");
  for (const AlikeConfigurations& kind : kinds) {
    text += "\n  " + describe(study.configurations[kind.first]);
    if (kind.others > 0) text += fmt::format(" (and {} more like it)", kind.others);
    const Assessment& assessment = assessments.at(kind.first);
    for (const std::string& reason : assessment.reasons) text += "\n    why: " + reason;
    for (const std::string& remedy : assessment.remedies) text += "\n    try: " + remedy;
  }
  if (failing > kinds.size()) text += "\n  The table marks them all; `twirl check` explains each.";
  return text;
}

}  // namespace twirl
