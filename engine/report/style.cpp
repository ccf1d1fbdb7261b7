#include "engine/report/style.h"

#include <algorithm>

namespace twirl {

Json line_style(std::size_t colour, std::size_t shape) {
  struct Shape {
    std::string_view marker;
    std::vector<int> dashes;  // lengths drawn and skipped, in line widths
  };
  static const std::array<Shape, 6> kShapes = {{{"circle", {}},
                                                {"triangle", {4, 2}},
                                                {"square", {1, 1}},
                                                {"diamond", {5, 2, 1, 2}},
                                                {"cross", {2, 2}},
                                                {"plus", {8, 2}}}};
  const auto& [marker, dashes] = kShapes[shape % kShapes.size()];
  return {{"colour", colour % kSeriesColours.size()}, {"marker", marker}, {"dashes", dashes}};
}

Json marker_style(SeriesColour colour, std::string_view marker) {
  return {{"colour", std::size_t{colour}}, {"marker", marker}, {"dashes", Json::array()}};
}

Json band_json(const Estimate& estimate) {
  return {estimate.value, estimate.interval.lower, estimate.interval.upper};
}

std::vector<std::size_t> evenly_spaced(std::size_t count, std::size_t most) {
  std::vector<std::size_t> numbers(std::min(count, most));
  for (std::size_t index = 1; index < numbers.size(); ++index) {
    numbers[index] = index * (count - 1) / (numbers.size() - 1);
  }
  return numbers;
}

}  // namespace twirl
