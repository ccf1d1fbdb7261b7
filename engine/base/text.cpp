#include "engine/base/text.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <charconv>
#include <cmath>
#include <cstdio>
#include <memory>
#include <system_error>

namespace twirl {
namespace {

using namespace std::string_view_literals;

// Windows-1252 differs from Latin-1 in bytes 0x80 to 0x9F only.
constexpr std::u32string_view kWindows1252 =
    U"€\uFFFD‚ƒ„…†‡ˆ‰Š‹Œ\uFFFDŽ\uFFFD\uFFFD‘’“”•–—˜™š›œ\uFFFDžŸ";
static_assert(kWindows1252.size() == 32);

bool is_scalar_value(char32_t code) { return code < 0xD800 || (code > 0xDFFF && code < 0x110000); }
bool is_ascii_byte(char byte) { return static_cast<unsigned char>(byte) < 0x80; }
bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80; }

struct WideEncoding {
  std::size_t width;
  bool big_endian;
};

// By the byte-order mark or, without one, by the zero bytes of ASCII characters.
std::optional<WideEncoding> wide_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return {{4, false}};
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return {{4, true}};
  if (bytes.starts_with("\xFF\xFE")) return {{2, false}};
  if (bytes.starts_with("\xFE\xFF")) return {{2, true}};
  if (bytes.size() < 4) return std::nullopt;
  if (bytes[0] != 0 && bytes[1] == 0) return {{bytes[2] == 0 && bytes[3] == 0 ? 4U : 2U, false}};
  if (bytes[0] == 0 && bytes[3] != 0) return {{bytes[1] == 0 ? 4U : 2U, true}};
  return std::nullopt;
}

std::string narrow(std::string_view bytes, WideEncoding encoding, std::string_view name) {
  const auto damaged = [&] {
    fail_at(name, fmt::format("not a text file, or damaged UTF-{}; save it as UTF-8",
                              encoding.width * 8));
  };
  const auto take_unit = [&] {
    if (bytes.size() < encoding.width) damaged();
    char32_t unit = 0;
    for (std::size_t i = 0; i < encoding.width; ++i) {
      const char byte = bytes[encoding.big_endian ? i : encoding.width - 1 - i];
      unit = unit << 8U | static_cast<unsigned char>(byte);
    }
    bytes.remove_prefix(encoding.width);
    return unit;
  };
  std::string text;
  text.reserve(bytes.size() / encoding.width);
  while (!bytes.empty()) {
    char32_t code = take_unit();
    if (encoding.width == 2 && code >= 0xD800 && code < 0xDC00) {
      const char32_t low = take_unit();
      if (low < 0xDC00 || low > 0xDFFF) damaged();
      code = 0x10000 + ((code - 0xD800) << 10U) + (low - 0xDC00);
    }
    if (!is_scalar_value(code)) damaged();
    text += to_utf8(code);
  }
  return text;
}

void skip_leading_blanks(std::string_view& text) {
  for (std::string_view rest = text; !rest.empty() && is_blank(take_character(rest));) text = rest;
}

}  // namespace

std::string read_bytes(const std::filesystem::path& path, std::uint64_t limit) {
  const std::string name = printable(path.string());
  const auto unreadable = [&] {
    fail_at(name, "cannot read it: " + std::generic_category().message(errno));
  };
  const auto too_large = [&] {
    fail_at(name, fmt::format("larger than the limit of {} MiB on file size", limit >> 20U));
  };
  const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                             &std::fclose);
  if (!file) unreadable();
  std::string bytes;
  std::error_code no_size;  // a pipe has none
  if (const auto size = std::filesystem::file_size(path, no_size); !no_size) {
    if (size > limit) too_large();
    bytes.reserve(size);
  }
  std::array<char, 1U << 16U> block;
  while (const std::size_t count = std::fread(block.data(), 1, block.size(), file.get())) {
    if (bytes.size() + count > limit) too_large();
    bytes.append(block.data(), count);
  }
  if (std::ferror(file.get()) != 0) unreadable();
  return bytes;
}

Decoded decode_text(std::string_view bytes, std::string_view name) {
  if (bytes.starts_with("\x1F\x8B") || bytes.starts_with("PK\x03\x04") ||
      bytes.starts_with("\xFD\x37zXZ")) {
    fail_at(name, "this is a compressed file; unpack it first");
  }
  std::string narrowed;
  if (const auto encoding = wide_encoding(bytes)) bytes = narrowed = narrow(bytes, *encoding, name);
  while (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  while (bytes.ends_with('\x1A')) bytes.remove_suffix(1);  // DOS marks a file's end
  if (bytes.find('\0') != std::string_view::npos) {
    fail_at(name, "not a text file (it holds zero bytes)");
  }
  Decoded decoded;
  decoded.text.reserve(bytes.size());
  while (!bytes.empty()) {
    const auto* special =
        std::ranges::find_if(bytes, [](char byte) { return byte == '\r' || !is_ascii_byte(byte); });
    decoded.text.append(bytes.begin(), special);
    bytes.remove_prefix(special - bytes.begin());
    if (bytes.empty()) break;
    if (bytes.front() == '\r') {
      bytes.remove_prefix(bytes.starts_with("\r\n") ? 2 : 1);
      decoded.text += '\n';
    } else {
      const std::size_t before = bytes.size();
      decoded.text += to_utf8(take_character(bytes));
      decoded.had_legacy |= before - bytes.size() == 1;
    }
  }
  return decoded;
}

char32_t take_character(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text.front());
  if (lead >= 0xC2 && lead <= 0xF4) {
    constexpr std::array<char32_t, 5> kLeast = {0, 0, 0x80, 0x800, 0x10000};
    const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
    char32_t code = lead & (0x7FU >> length);
    std::size_t read = 1;
    for (; read < std::min(length, text.size()) && is_continuation(text[read]); ++read) {
      code = code << 6U | (static_cast<unsigned char>(text[read]) & 0x3FU);
    }
    if (read == length && code >= kLeast[length] && is_scalar_value(code)) {
      text.remove_prefix(length);
      return code;
    }
  }
  text.remove_prefix(1);
  return lead >= 0x80 && lead < 0xA0 ? kWindows1252[lead - 0x80] : lead;
}

std::string to_utf8(char32_t character) {
  if (character < 0x80) return {static_cast<char>(character)};
  const std::size_t length = character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;
  std::string bytes(length, 0);
  for (std::size_t i = length - 1; i > 0; --i, character >>= 6U) {
    bytes[i] = static_cast<char>(0x80U | (character & 0x3FU));
  }
  bytes[0] = static_cast<char>(0xFF00U >> length | character);
  return bytes;
}

bool is_blank(char32_t character) {
  if (character < 0x80) return character == ' ' || (character >= '\t' && character <= '\r');
  return (character >= 0x2000 && character <= 0x200D) ||
         U"\u00A0\u202F\u205F\u2060\u3000\uFEFF"sv.find(character) != std::u32string_view::npos;
}

std::string_view trim(std::string_view text) {
  skip_leading_blanks(text);
  while (!text.empty()) {
    std::size_t last = text.size() - 1;
    while (last > 0 && is_continuation(text[last])) --last;
    std::string_view tail = text.substr(last);
    if (!is_blank(take_character(tail)) || !tail.empty()) break;
    text = text.substr(0, last);
  }
  return text;
}

std::string_view take_word(std::string_view& text) {
  skip_leading_blanks(text);
  const std::string_view from = text;
  for (std::string_view rest = text; !rest.empty() && !is_blank(take_character(rest));) text = rest;
  return from.substr(0, from.size() - text.size());
}

bool is_ascii(std::string_view text) { return std::ranges::all_of(text, is_ascii_byte); }

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& letter : lower) {
    if (letter >= 'A' && letter <= 'Z') letter = static_cast<char>(letter - 'A' + 'a');
  }
  return lower;
}

std::string join(std::span<const std::string> parts, std::string_view separator) {
  std::string text;
  for (const std::string& part : parts) {
    if (&part != parts.data()) text += separator;
    text += part;
  }
  return text;
}

std::string printable(std::string_view text) {
  std::string safe;
  while (!text.empty()) {
    const char32_t code = take_character(text);
    const bool control = code < 0x20 || (code >= 0x7F && code < 0xA0);
    const bool reorders = (code >= 0x2028 && code <= 0x202E) || (code >= 0x2066 && code <= 0x2069);
    if (code == '\n' || code == '\t') {
      safe += code == '\n' ? "\\n" : "\\t";
    } else if (control || reorders) {
      safe += fmt::format("\\u{:04X}", static_cast<std::uint32_t>(code));
    } else {
      safe += to_utf8(code);
    }
  }
  return safe;
}

std::string in_quotes(std::string_view text) {
  constexpr int kShown = 80;
  std::string_view rest = text;
  for (int shown = 0; shown < kShown && !rest.empty(); ++shown) take_character(rest);
  return "'" + printable(text.substr(0, text.size() - rest.size())) + (rest.empty() ? "'" : "...'");
}

std::optional<std::uint64_t> parse_count(std::string_view text) {
  std::uint64_t count = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), count);
  if (error != std::errc() || end != text.end()) return std::nullopt;
  return count;
}

std::optional<double> parse_number(std::string_view text) {
  constexpr std::string_view kMinusSign = "\u2212";
  const bool typeset_minus = text.starts_with(kMinusSign);
  if (typeset_minus || text.starts_with('+')) {
    text.remove_prefix(typeset_minus ? kMinusSign.size() : 1);
    if (text.starts_with('-')) return std::nullopt;
  }
  double number = 0;
  const auto [end, error] = std::from_chars(text.begin(), text.end(), number);
  if (error != std::errc() || end != text.end() || !std::isfinite(number)) return std::nullopt;
  return (typeset_minus ? -number : number) + 0.0;  // adding zero turns -0 into 0
}

bool has_decimal_comma(std::string_view text) {
  const auto digit = [](char letter) { return letter >= '0' && letter <= '9'; };
  for (std::size_t i = 1; i + 1 < text.size(); ++i) {
    if (text[i] == ',' && digit(text[i - 1]) && digit(text[i + 1])) return true;
  }
  return false;
}

std::string place_of(std::string_view name, std::uint64_t line) {
  return line == 0 ? printable(name) : fmt::format("{}:{}", printable(name), line);
}

void fail_at(std::string_view place, std::string_view cause) {
  throw InputError(fmt::format("{}: {}", place, cause));
}

bool Lines::next() {
  line_ = {};
  while (line_.empty() && !rest_.empty()) {
    const std::size_t end = std::min(rest_.find('\n'), rest_.size());
    line_ = trim(rest_.substr(0, end));
    rest_.remove_prefix(std::min(end + 1, rest_.size()));
    ++number_;
  }
  return !line_.empty();
}

}  // namespace twirl
