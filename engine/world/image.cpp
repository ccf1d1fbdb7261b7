#include "engine/world/image.h"

#include <fmt/core.h>
#include <png.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <new>

#include "engine/base/text.h"
#include "engine/world/bmp.h"
#include "engine/world/grid.h"

namespace twirl {
namespace {

constexpr std::string_view kCutShort =
    "the image has fewer pixels than its header says; was it cut short?";

// Leaves `rest` at the character after the number.
std::uint64_t take_netpbm_number(std::string_view& rest) {
  while (true) {
    rest.remove_prefix(std::min(rest.find_first_not_of(" \t\r\n\v\f"), rest.size()));
    if (!rest.starts_with('#')) break;
    rest.remove_prefix(std::min(rest.find_first_of("\r\n"), rest.size()));
  }
  if (rest.empty()) throw InputError(std::string(kCutShort));
  const std::string_view word = rest.substr(0, rest.find_first_of(" \t\r\n\v\f#"));
  const auto number = parse_count(word);
  if (!number) throw InputError("expected a whole number, but found " + in_quotes(word));
  rest.remove_prefix(word.size());
  return *number;
}

Image read_netpbm(std::string_view rest) {
  const bool binary = rest[1] == '5' || rest[1] == '6';
  const std::uint32_t channels = rest[1] == '3' || rest[1] == '6' ? 3 : 1;
  rest.remove_prefix(2);
  const std::uint64_t columns = take_netpbm_number(rest);
  const std::uint64_t rows = take_netpbm_number(rest);
  const std::uint64_t brightest = take_netpbm_number(rest);
  check_map_size(rows, columns);
  if (rows * columns == 0) throw InputError("the image is empty");
  if (brightest == 0 || brightest > 65535)
    throw InputError("the value of white must be 1 to 65535");

  const std::uint64_t width = binary && brightest > 255 ? 2 : 1;
  const std::uint64_t least_bytes = rows * columns * channels * width;
  if (rest.size() <= least_bytes) throw InputError(std::string(kCutShort));
  // One blank ends the header, or two if Windows wrote it.
  rest.remove_prefix(rest.starts_with("\r\n") && rest.size() > least_bytes + 1 ? 2
                     : binary                                                  ? 1
                                                                               : 0);
  const auto take_sample = [&] {
    std::uint64_t sample = binary ? 0 : take_netpbm_number(rest);
    for (std::uint64_t i = 0; binary && i < width; ++i, rest.remove_prefix(1)) {
      sample = sample << 8U | static_cast<unsigned char>(rest.front());
    }
    if (sample > brightest) {
      throw InputError(
          fmt::format("a pixel is {}, but the header says white is {}", sample, brightest));
    }
    return sample;
  };
  Image image{static_cast<std::uint32_t>(rows), static_cast<std::uint32_t>(columns),
              static_cast<std::uint32_t>(brightest * channels)};
  image.brightness.resize(rows * columns);
  for (std::uint32_t& pixel : image.brightness) {
    for (std::uint32_t channel = 0; channel < channels; ++channel) pixel += take_sample();
  }
  if (!binary && !trim(rest).empty() && !trim(rest).starts_with('#')) {
    throw InputError("the image has more pixels than its header says");
  }
  return image;
}

// libpng reports an error by longjmp, so its calls stay in functions that own nothing. Its simpler
// interface would correct for gamma, which moves pixels across the map's thresholds.
class PngReader {
 public:
  explicit PngReader(std::string_view bytes) : rest_(bytes) {
    png_ = png_create_read_struct(PNG_LIBPNG_VER_STRING, this, on_error,
                                  [](png_structp, png_const_charp) {});
    info_ = png_create_info_struct(png_);
  }
  PngReader(const PngReader&) = delete;
  PngReader& operator=(const PngReader&) = delete;
  ~PngReader() { png_destroy_read_struct(&png_, &info_, nullptr); }

  Image read() {
    if (info_ == nullptr) throw std::bad_alloc();
    const std::uint64_t file_bytes = rest_.size();
    if (!read_header()) refuse();
    Image image{png_get_image_height(png_, info_), png_get_image_width(png_, info_), 3 * 255};
    check_map_size(image.rows, image.columns);
    const std::uint64_t pixels = std::uint64_t{image.rows} * image.columns;
    constexpr std::uint64_t kMostPixelsPerByte = 8 * 1032;  // one bit each, at deflate's best
    if (pixels > kMostPixelsPerByte * file_bytes) throw InputError(std::string(kCutShort));
    image.brightness.resize(pixels);
    if (!read_pixels(image)) refuse();
    for (std::uint32_t& pixel : image.brightness) {
      std::array<unsigned char, 4> rgba;
      std::memcpy(rgba.data(), &pixel, sizeof pixel);
      pixel = rgba[3] == 255 ? rgba[0] + rgba[1] + rgba[2] : Image::kTransparent;
    }
    return image;
  }

 private:
  static void on_error(png_structp png, png_const_charp message) {
    auto& fault = static_cast<PngReader*>(png_get_error_ptr(png))->fault_;
    std::string_view(message).copy(fault.data(), fault.size() - 1);
    png_longjmp(png, 1);
  }

  static void on_read(png_structp png, png_bytep into, std::size_t count) {
    std::string_view& rest = static_cast<PngReader*>(png_get_io_ptr(png))->rest_;
    if (count > rest.size()) png_error(png, "cut short");
    std::memcpy(into, rest.data(), count);
    rest.remove_prefix(count);
  }

  bool read_header() {
    if (setjmp(png_jmpbuf(png_)) != 0) return false;
    png_set_read_fn(png_, this, on_read);
    png_set_keep_unknown_chunks(png_, PNG_HANDLE_CHUNK_NEVER, nullptr, -1);  // all but transparency
    png_read_info(png_, info_);
    return true;
  }

  // Four bytes for each pixel, whatever the file has.
  bool read_pixels(Image& image) {
    if (setjmp(png_jmpbuf(png_)) != 0) return false;
    png_set_expand(png_);
    png_set_scale_16(png_);
    png_set_gray_to_rgb(png_);
    png_set_add_alpha(png_, 255, PNG_FILLER_AFTER);
    const int passes = png_set_interlace_handling(png_);
    png_read_update_info(png_, info_);
    if (png_get_rowbytes(png_, info_) != 4ULL * image.columns)
      png_error(png_, "unusual pixel format");
    for (int pass = 0; pass < passes; ++pass) {
      for (std::size_t row = 0; row < image.rows; ++row) {
        png_read_row(png_, reinterpret_cast<png_bytep>(&image.brightness[row * image.columns]),
                     nullptr);
      }
    }
    return true;
  }

  [[noreturn]] void refuse() const {
    throw InputError("a damaged PNG image: " + printable(fault_.data()));
  }

  std::string_view rest_;
  png_structp png_ = nullptr;
  png_infop info_ = nullptr;
  std::array<char, 128> fault_{};
};

}  // namespace

Image read_image(std::string_view bytes, std::string_view name) {
  return blame(name, 0, [&] {
    if (bytes.starts_with("\x89PNG")) return PngReader(bytes).read();
    if (bytes.starts_with("P5") || bytes.starts_with("P6")) return read_netpbm(bytes);
    if (bytes.starts_with("BM")) return read_bmp(bytes);
    const char* const unknown = "not a PGM, PPM, PNG or BMP image; convert it to one of those";
    std::string text;
    try {
      const std::string decoded = decode_text(bytes, name).text;
      for (Lines lines(decoded, name); lines.next();) text.append(lines.line()) += '\n';
    } catch (const InputError&) {
      throw InputError(unknown);
    }
    if (!text.starts_with("P2") && !text.starts_with("P3")) throw InputError(unknown);
    return read_netpbm(text);
  });
}

}  // namespace twirl
