#include "engine/base/suggest.h"

#include <algorithm>
#include <cctype>
#include <numeric>
#include <utility>
#include <vector>

namespace twirl {
namespace {

// A typing slip is short, and the cost below is quadratic.
constexpr std::size_t kComparedLength = 64;

std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto fold = [](unsigned char letter) { return std::tolower(letter); };
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (fold(letter) == fold(b[j - 1]) ? 0 : 1);
      diagonal = row[j];
      row[j] = std::min({replaced, row[j] + 1, row[j - 1] + 1});
    }
  }
  return row.back();
}

// Whether they are far apart, and how many edits.
std::pair<bool, std::size_t> remoteness(std::string_view a, std::string_view b) {
  constexpr std::size_t kShortestPart = 4;
  a = a.substr(0, kComparedLength);
  b = b.substr(0, kComparedLength);
  if (a.size() < b.size()) std::swap(a, b);
  const std::size_t edits = edit_distance(a, b);
  const bool is_part = b.size() >= kShortestPart && a.find(b) != std::string_view::npos;
  return {!is_part && edits > (a.size() + 2) / 3, edits};
}

}  // namespace

std::string nearest(std::string_view name, std::span<const std::string> candidates) {
  const auto best = std::ranges::min_element(
      candidates, {}, [&](std::string_view candidate) { return remoteness(name, candidate); });
  return best == candidates.end() ? std::string() : *best;
}

bool has_near_match(std::string_view name, std::span<const std::string> candidates) {
  return std::ranges::any_of(
      candidates, [&](std::string_view candidate) { return !remoteness(name, candidate).first; });
}

std::string did_you_mean(std::string_view name, std::span<const std::string> candidates) {
  return candidates.empty() ? "" : "; did you mean '" + nearest(name, candidates) + "'?";
}

}  // namespace twirl
