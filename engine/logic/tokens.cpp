#include "engine/logic/tokens.h"

#include <fmt/core.h>

#include <span>

#include "engine/logic/unicode.h"

namespace twirl::logic {
namespace {

// How many glyphs at the front make =>, ->, a longer such arrow or its symbol.
std::size_t arrow_length(std::span<const Glyph> glyphs) {
  if (!glyphs.empty() && glyphs[0].character == U'⇒') return 1;
  for (std::size_t i = 0; i < glyphs.size(); ++i) {
    const char32_t c = glyphs[i].character;
    if (c != U'-' && c != U'=' && c != U'−') return c == U'>' && i > 0 ? i + 1 : 0;
  }
  return 0;
}

// `rest` begins with the character at fault.
std::string unexpected_character(std::span<const Glyph> rest, const std::vector<Token>& before) {
  const char32_t c = rest[0].character;
  const char32_t next = rest.size() > 1 ? rest[1].character : 0;
  if (c == U'□') return advice_for_ltl("G");
  if (c == U'◇' || (c == U'<' && next == U'>')) return advice_for_ltl("F");
  if (c == U'⇔' || (c == U'<' && arrow_length(rest.subspan(1)) > 0)) {
    return "there is no equivalence; between one-symbol conditions write (A => B) & (B => A)";
  }
  // A bounded operator, such as F<=10.
  if ((c == U'<' || c == U'≤') && !before.empty() && before.back().kind == TokenKind::name) {
    if (std::string advice = advice_for_ltl(before.back().text); !advice.empty()) return advice;
  }
  if (c == U'∞') return "a window needs a finite end; relaxed deadlines lift it";
  if (c < U' ' || (c >= 0x7F && c < 0xA0)) {
    return fmt::format("unexpected control character U+{:04X}", static_cast<unsigned>(c));
  }
  return fmt::format("unexpected '{}'; if it is part of a name, put the name in double quotes",
                     encode_utf8({&c, 1}));
}

// `~` is a negation in plain text and a space in LaTeX. A wrong guess would invert the task.
bool tilde_is_space(const Source& source, std::size_t origin, const std::vector<Token>& before) {
  if (!source.has_latex) return false;
  const Token start{.kind = TokenKind::sign, .text = "("};
  const Token& last = before.empty() ? start : before.back();
  const bool after_operand = last.is(']') || last.is(')') ||
                             (last.kind != TokenKind::sign && last.kind != TokenKind::number);
  if (after_operand || last.is(',')) return true;
  const bool joins = origin > 0 && plain_form(source.typed[origin - 1]) != U" " && !last.is('(') &&
                     !last.is('[') && !last.is('{');
  if (joins != source.in_maths_mode) {
    source.fail(origin, "in LaTeX '~' may be a space or a negation; write a space or \\neg");
  }
  return joins;
}

}  // namespace

std::string advice_for_ltl(std::string_view name) {
  if (name.ends_with('_')) name.remove_suffix(1);  // as in G_{[0,5]}
  if (name == "G" || name == "always") {
    return "TWTL has no G (always). Write H^10 A for A at each of steps 0 to 10. To stay out of B "
           "until the task is done, set task.avoid = \"B\"";
  }
  if (name == "F" || name == "eventually") {
    return "TWTL has no F (eventually). Write [A]^[0,10] for A at some step from 0 to 10";
  }
  if (name == "U" || name == "until") {
    return "TWTL has no U (until). For !B U A, write the formula [A]^[0,10] with a deadline of "
           "your choice, and set task.avoid = \"B\"";
  }
  if (name == "X") return "TWTL has no X (next). Write true * A for A at the next step";
  if (name == "GF") {
    return "TWTL has no GF (again and again). Write each visit, as in [A]^[0,10] * [B]^[0,10]; "
           "every episode repeats the task";
  }
  if (name == "FG") return "TWTL has no FG. Write [H^5 A]^[0,20] to reach A and stay for 5 steps";
  return "";
}

TokenKind kind_of_word(std::string_view word) {
  if (word == "true" || word == "True" || word == "TRUE") return TokenKind::truth;
  if (word == "false" || word == "False" || word == "FALSE") return TokenKind::falsity;
  return is_digit(static_cast<unsigned char>(word[0])) ? TokenKind::number : TokenKind::name;
}

std::vector<Token> tokenize(const Source& source) {
  const std::vector<Glyph>& glyphs = source.plain;
  std::vector<Token> tokens;
  std::size_t at = 0;
  const auto take_while = [&](auto belongs) {
    std::u32string run;
    for (; at < glyphs.size() && belongs(glyphs[at]); ++at) run += glyphs[at].character;
    return encode_utf8(run);
  };
  while (at < glyphs.size()) {
    const char32_t c = glyphs[at].character;
    const std::size_t origin = glyphs[at].origin;
    if (is_name_character(c)) {
      const auto belongs = is_digit(c) ? is_digit : is_name_character;
      const std::string word = take_while([&](const Glyph& g) { return belongs(g.character); });
      tokens.push_back({kind_of_word(word), word, origin});
      continue;
    }
    const std::span<const Glyph> rest = std::span(glyphs).subspan(at);
    if (const std::size_t length = arrow_length(rest)) {
      tokens.push_back({TokenKind::sign, "=>", origin});
      at += length;
      continue;
    }
    ++at;
    if (c == U'"') {
      const std::string name = take_while([](const Glyph& g) { return g.quoted; });
      if (name.empty()) source.fail(origin, "a name cannot be empty");
      tokens.push_back({TokenKind::quoted_name, name, origin});
    } else if (c == U'⊤') {
      tokens.push_back({TokenKind::truth, "true", origin});
    } else if (c == U'⊥') {
      tokens.push_back({TokenKind::falsity, "false", origin});
    } else if (c == U'.') {
      tokens.push_back({TokenKind::sign, "*", origin});
    } else if (c == U'~') {
      if (!tilde_is_space(source, origin, tokens)) tokens.push_back({TokenKind::sign, "!", origin});
    } else if (std::u32string_view(U"&|*!^,()[]{}").find(c) != std::u32string_view::npos) {
      if ((c == U'&' || c == U'|') && at < glyphs.size() && glyphs[at].character == c) ++at;
      tokens.push_back({TokenKind::sign, std::string(1, static_cast<char>(c)), origin});
    } else if (c != U' ') {
      source.fail(origin, unexpected_character(rest, tokens));
    }
  }
  // Not after a final line break, so that an error shows the line that stops short.
  const std::size_t end = source.typed.find_last_not_of(U"\r\n") + 1;
  tokens.push_back({TokenKind::end, "", end});
  return tokens;
}

}  // namespace twirl::logic
