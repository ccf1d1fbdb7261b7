// The images of occupancy maps: PGM and PPM, as text or binary, PNG and BMP.
#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

namespace twirl {

struct Image {
  std::uint32_t rows = 0;
  std::uint32_t columns = 0;
  std::uint32_t white = 255;
  // Per pixel, in row-major order: the sum of its colour channels, from 0 to `white`; or
  // kTransparent if it is not fully opaque.
  std::vector<std::uint32_t> brightness;

  static constexpr std::uint32_t kTransparent = ~0U;
};

Image read_image(std::string_view bytes, std::string_view name);

}  // namespace twirl
