// A file header of 14 bytes, an image header whose size tells its version, a palette or masks for
// the channels, and rows padded to four bytes, the bottom one first. Numbers are little-endian.
#include "engine/world/bmp.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdlib>

#include "engine/base/error.h"
#include "engine/world/grid.h"

namespace twirl {
namespace {

constexpr std::uint64_t kFileHeader = 14;
constexpr std::uint32_t kOldestHeader = 12;
constexpr std::uint32_t kCommonHeader = 40;
constexpr std::uint32_t kHeaderWithAlpha = 56;
constexpr std::uint32_t kPlain = 0, kRuns8 = 1, kRuns4 = 2, kMasks = 3, kMasksWithAlpha = 6;

[[noreturn]] void refuse_bmp(std::string_view cause) {
  throw InputError(fmt::format("a damaged BMP image: {}", cause));
}

class BmpReader {
 public:
  explicit BmpReader(std::string_view bytes)
      : bytes_(bytes), pixels_at_(number(10, 4)), header_(number(kFileHeader, 4)) {}

  Image read() {
    read_header();
    const bool runs = encoding_ == kRuns8 || encoding_ == kRuns4;
    const std::uint64_t pixels = std::uint64_t{image_.rows} * image_.columns;
    const std::uint64_t row_bits = std::uint64_t{image_.columns} * bits_;
    const std::uint64_t stride = (row_bits + 31) / 32 * 4;
    // Memory must follow the file's size. A run of two bytes covers 255 pixels at most.
    const std::uint64_t least = runs ? pixels / 128 : stride * (image_.rows - 1) + row_bits / 8;
    if (pixels_at_ + least > bytes_.size()) refuse_bmp("cut short");
    bits_ <= 8 ? read_palette() : read_masks();
    image_.brightness.assign(pixels, Image::kTransparent);  // runs may skip pixels
    if (runs) {
      read_runs();
      return std::move(image_);
    }
    for (std::uint64_t y = 0; y < image_.rows; ++y) {
      const std::uint64_t row = pixels_at_ + y * stride;
      for (std::uint64_t x = 0; x < image_.columns; ++x) {
        put(x, y, bits_ <= 8 ? indexed(row, x) : mixed(number(row + x * bits_ / 8, bits_ / 8)));
      }
    }
    return std::move(image_);
  }

 private:
  std::uint32_t number(std::uint64_t at, std::uint64_t width) const {
    if (at + width > bytes_.size()) refuse_bmp("cut short");
    std::uint32_t value = 0;
    while (width-- > 0) value = value << 8U | static_cast<unsigned char>(bytes_[at + width]);
    return value;
  }

  void read_header() {
    const bool oldest = header_ == kOldestHeader;
    if (!oldest && header_ < kCommonHeader) refuse_bmp("its header is of no known size");
    const std::int64_t width = static_cast<std::int32_t>(oldest ? number(18, 2) : number(18, 4));
    const std::int64_t height = static_cast<std::int32_t>(oldest ? number(20, 2) : number(22, 4));
    if (width <= 0 || height == 0) throw InputError("the image is empty");
    check_map_size(std::abs(height), width);
    top_first_ = height < 0;
    image_ = {static_cast<std::uint32_t>(std::abs(height)), static_cast<std::uint32_t>(width),
              3 * 255};
    bits_ = number(oldest ? 24 : 28, 2);
    encoding_ = oldest ? kPlain : number(30, 4);
    const bool masked = encoding_ == kMasks || encoding_ == kMasksWithAlpha;
    const bool known =
        (encoding_ == kPlain && (bits_ == 24 || (std::has_single_bit(bits_) && bits_ <= 32))) ||
        (encoding_ == kRuns8 && bits_ == 8) || (encoding_ == kRuns4 && bits_ == 4) ||
        (masked && (bits_ == 16 || bits_ == 32));
    if (!known) {
      throw InputError(
          fmt::format("a BMP image of {} bits a pixel with compression {} is not read; save it as "
                      "PNG or PGM",
                      bits_, encoding_));
    }
  }

  void read_palette() {
    const std::uint64_t entry = header_ == kOldestHeader ? 3 : 4;
    const std::uint32_t stated = header_ == kOldestHeader ? 0 : number(46, 4);
    const std::uint32_t colours = stated == 0 ? 1U << bits_ : std::min(stated, 1U << bits_);
    for (std::uint64_t at = kFileHeader + header_;
         palette_.size() < colours && at + entry <= pixels_at_; at += entry) {
      palette_.push_back(number(at, 1) + number(at + 1, 1) + number(at + 2, 1));
    }
  }

  void read_masks() {
    if (encoding_ == kPlain) {
      masks_ =
          bits_ == 16 ? std::array{0x7C00U, 0x3E0U, 0x1FU} : std::array{0xFF0000U, 0xFF00U, 0xFFU};
      return;
    }
    constexpr std::uint64_t kAt = kFileHeader + kCommonHeader;
    masks_ = {number(kAt, 4), number(kAt + 4, 4), number(kAt + 8, 4)};
    if (std::ranges::count(masks_, 0U) != 0) refuse_bmp("a colour has no bits");
    if (header_ >= kHeaderWithAlpha || encoding_ == kMasksWithAlpha) alpha_ = number(kAt + 12, 4);
  }

  std::uint32_t mixed(std::uint32_t pixel) const {
    if ((pixel & alpha_) != alpha_) return Image::kTransparent;
    std::uint32_t sum = 0;
    for (const std::uint64_t mask : masks_) sum += ((pixel & mask) * 255 + mask / 2) / mask;
    return sum;
  }

  // The colour of the nth index that is packed from `at`, high bits first.
  std::uint32_t indexed(std::uint64_t at, std::uint64_t nth) const {
    const std::uint64_t bit = nth * bits_;
    const std::uint32_t index =
        number(at + bit / 8, 1) >> (8 - bits_ - bit % 8) & ((1U << bits_) - 1);
    if (index >= palette_.size()) refuse_bmp("a pixel's colour is not in the palette");
    return palette_[index];
  }

  void put(std::uint64_t x, std::uint64_t y, std::uint32_t brightness) {
    if (x >= image_.columns) return;  // some encoders' runs cover a row's padding too
    image_.brightness[(top_first_ ? y : image_.rows - 1 - y) * image_.columns + x] = brightness;
  }

  // Pairs of bytes: a count and a colour, or zero and a command.
  void read_runs() {
    constexpr std::uint32_t kEndRow = 0, kEndImage = 1, kSkip = 2;
    std::uint64_t x = 0, y = 0;
    for (std::uint64_t at = pixels_at_; y < image_.rows; at += 2) {
      const std::uint32_t count = number(at, 1), command = number(at + 1, 1);
      if (count > 0) {
        for (std::uint32_t i = 0; i < count && x < image_.columns; ++i) {
          put(x++, y, indexed(at + 1, i % (8 / bits_)));
        }
      } else if (command == kEndImage) {
        return;
      } else if (command == kEndRow) {
        x = 0;
        ++y;
      } else if (command == kSkip) {
        at += 2;
        x += number(at, 1);
        y += number(at + 1, 1);
      } else {  // so many pixels follow as they are, padded to two bytes
        for (std::uint32_t i = 0; i < command; ++i) put(x++, y, indexed(at + 2, i));
        at += (std::uint64_t{command} * bits_ + 15) / 16 * 2;
      }
    }
  }

  std::string_view bytes_;
  std::uint64_t pixels_at_;
  std::uint32_t header_;  // its size
  std::uint32_t bits_ = 0;
  std::uint32_t encoding_ = kPlain;
  bool top_first_ = false;
  std::vector<std::uint32_t> palette_;  // the brightness of each colour
  std::array<std::uint32_t, 3> masks_{};
  std::uint32_t alpha_ = 0;
  Image image_;
};

}  // namespace

Image read_bmp(std::string_view bytes) { return BmpReader(bytes).read(); }

}  // namespace twirl
