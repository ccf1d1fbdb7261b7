#include "engine/logic/unicode.h"

#include <array>

#include "engine/base/text.h"

namespace twirl::logic {
namespace {

using Characters = std::u32string_view;

bool between(char32_t c, char32_t first, char32_t last) { return first <= c && c <= last; }

bool among(char32_t c, Characters characters) { return characters.find(c) != Characters::npos; }

char32_t translate(char32_t c, Characters from, Characters to) {
  const std::size_t at = from.find(c);
  return at == Characters::npos ? 0 : to[at];
}

// The Mathematical Alphanumeric Symbols repeat each alphabet in many styles.
char32_t from_maths_style(char32_t c) {
  if (between(c, 0x1D400, 0x1D6A3)) {
    const char32_t letter = (c - 0x1D400) % 52;
    return letter < 26 ? U'A' + letter : U'a' + letter - 26;
  }
  if (between(c, 0x1D6A8, 0x1D7C9)) {
    const char32_t letter = (c - 0x1D6A8) % 58;
    if (letter < 25) return U'Α' + letter;
    if (between(letter, 26, 50)) return U'α' + letter - 26;
  }
  if (between(c, 0x1D7CE, 0x1D7FF)) return U'0' + (c - 0x1D7CE) % 10;
  return translate(c, U"ℎℬℰℱℋℐℒℳℛℓℂℍℕℙℚℝℤ", U"hBEFHILMRlCHNPQRZ");
}

}  // namespace

std::u32string decode_utf8(std::string_view text) {
  std::u32string decoded;
  while (!text.empty()) decoded += take_character(text);
  return decoded;
}

std::string encode_utf8(std::u32string_view text) {
  std::string encoded;
  for (const char32_t c : text) encoded += to_utf8(c);
  return encoded;
}

bool is_digit(char32_t c) { return between(c, U'0', U'9'); }

bool is_name_character(char32_t c) {
  if (c < 0x80) return is_digit(c) || between(c, U'a', U'z') || between(c, U'A', U'Z') || c == U'_';
  // The blocks of the world's scripts, without those of punctuation and symbols.
  return (between(c, 0xC0, 0x2AF) && !among(c, U"×÷")) || between(c, 0x300, 0x1FFF) ||
         between(c, 0x3040, 0xD7FF) || between(c, 0x20000, 0x3FFFF) || c == U'µ';
}

std::u32string plain_form(char32_t c) {
  if (between(c, U'\t', U'\r') || between(c, 0x2000, 0x200A) ||
      among(c, U"\u00A0\u2028\u2029\u202F\u205F\u3000")) {
    return U" ";
  }
  if (c < 0x80) return {c};
  if (between(c, 0x200B, 0x200F) || between(c, 0x2060, 0x2064) || among(c, U"\u00AD\uFEFF")) {
    return {};
  }
  if (between(c, 0xFF01, 0xFF5E)) return {c - 0xFF01 + U'!'};  // full width
  if (between(c, 0xFB00, 0xFB04)) {
    constexpr std::array kLigatures = {U"ff", U"fi", U"fl", U"ffi", U"ffl"};
    return kLigatures[c - 0xFB00];
  }
  if (const char32_t letter = from_maths_style(c)) return {letter};
  if (const char32_t sign = translate(c, U"∧⋀∨⋁∣¬￢∼·⋅∙•∗ˆ“”„", U"&&|||!!!*****^\"\"\""))
    return {sign};
  if (const char32_t sign = translate(c, U"→⟶⟹↔⟷⟺◻☐◊⋄♢", U"⇒⇒⇒⇔⇔⇔□□◇◇◇")) return {sign};
  return {c};
}

char32_t from_superscript(char32_t c) { return translate(c, U"⁰¹²³⁴⁵⁶⁷⁸⁹", U"0123456789"); }

char32_t from_subscript(char32_t c) {
  return translate(c, U"₀₁₂₃₄₅₆₇₈₉ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ", U"0123456789aehijklmnoprstuvx");
}

std::u32string decomposed(char32_t c) {
  struct Accent {
    char32_t mark;
    Characters accented;
    Characters bases;
  };
  static constexpr std::array<Accent, 12> kAccents = {{
      {0x300, U"ÀÈÌÒÙàèìòù", U"AEIOUaeiou"},
      {0x301, U"ÁÉÍÓÚÝĆŃŚŹáéíóúýćńśź", U"AEIOUYCNSZaeiouycnsz"},
      {0x302, U"ÂÊÎÔÛâêîôû", U"AEIOUaeiou"},
      {0x303, U"ÃÑÕãñõ", U"ANOano"},
      {0x306, U"ĂĞăğ", U"AGag"},
      {0x307, U"ĖİŻėż", U"EIZez"},
      {0x308, U"ÄËÏÖÜäëïöüÿ", U"AEIOUaeiouy"},
      {0x30A, U"ÅŮåů", U"AUau"},
      {0x30B, U"ŐŰőű", U"OUou"},
      {0x30C, U"ČĎĚŇŘŠŤŽčďěňřšťž", U"CDENRSTZcdenrstz"},
      {0x327, U"ÇŞŢçşţ", U"CSTcst"},
      {0x328, U"ĄĘąę", U"AEae"},
  }};
  if (c < 0x80) return {c};
  for (const Accent& accent : kAccents) {
    if (const char32_t base = translate(c, accent.accented, accent.bases))
      return {base, accent.mark};
  }
  return {c};
}

}  // namespace twirl::logic
