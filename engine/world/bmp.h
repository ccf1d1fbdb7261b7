#pragma once

#include <string_view>

#include "engine/world/image.h"

namespace twirl {

// A Windows bitmap: with a palette, plain or run-length encoded, or of 16, 24 or 32 bits a pixel.
Image read_bmp(std::string_view bytes);

}  // namespace twirl
