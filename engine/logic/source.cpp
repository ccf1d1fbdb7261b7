#include "engine/logic/source.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/text.h"
#include "engine/logic/unicode.h"

namespace twirl::logic {
namespace {

// The position of `word` in a list of words that each end in a space.
std::optional<std::size_t> position_in(std::u32string_view list, std::u32string_view word) {
  for (std::size_t position = 0; !list.empty(); ++position) {
    const std::size_t end = list.find(U' ');
    if (list.substr(0, end) == word) return position;
    list.remove_prefix(end + 1);
  }
  return std::nullopt;
}

constexpr std::array<std::pair<std::u32string_view, char32_t>, 17> kSignCommands = {{
    {U"wedge land & ", U'&'},
    {U"vee lor mid vert ", U'|'},
    {U"neg lnot sim ", U'!'},
    {U"cdot cdotp centerdot ast bullet ", U'*'},
    {U"to rightarrow Rightarrow longrightarrow Longrightarrow implies ", U'⇒'},
    {U"leftrightarrow Leftrightarrow iff ", U'⇔'},
    {U"Box square ", U'□'},
    {U"Diamond diamond lozenge ", U'◇'},
    {U"top ", U'⊤'},
    {U"bot ", U'⊥'},
    {U"infty ", U'∞'},
    {U"lbrack ", U'['},
    {U"rbrack ", U']'},
    {U"lparen ", U'('},
    {U"rparen ", U')'},
    {U"_ ", U'_'},
    {U", ; : ! > \\ quad qquad enspace thinspace medspace thickspace space displaystyle "
     U"textstyle allowbreak rm it bf sf tt cal ",
     U' '},
}};
constexpr std::u32string_view kSizeCommands =
    U"left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr ";
constexpr std::u32string_view kFontCommands =
    U"text textrm textit textbf texttt textsf textsc textnormal emph mbox mathrm mathit mathbf "
    U"mathtt mathsf mathcal mathbb mathnormal boldsymbol bm operatorname ensuremath ";
constexpr std::u32string_view kGreekCommands =
    U"alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho "
    U"varsigma sigma tau upsilon phi chi psi omega ";
constexpr std::u32string_view kAccentCommands = U"` ' ^ ~ \" c v ";
constexpr std::u32string_view kAccentMarks = U"\u0300\u0301\u0302\u0303\u0308\u0327\u030C";

class Reader {
 public:
  explicit Reader(Source& source) : source_(source), typed_(source.typed) {}

  void read() {
    while (at_ < typed_.size()) read_character();
    if (!braces_.empty()) source_.fail(braces_.back().origin, "this '{' is never closed");
    if (maths_opened_) source_.fail(*maths_opened_, "maths mode starts here and is never closed");
  }

 private:
  struct Brace {
    std::size_t origin;
    bool hidden;  // it holds a font's argument or a subscript, which are parts of a name
  };

  char32_t peek() const { return at_ < typed_.size() ? typed_[at_] : 0; }
  bool at_ascii_letter() const { return (peek() | 0x20U) >= U'a' && (peek() | 0x20U) <= U'z'; }
  void emit(char32_t c, std::size_t origin) { source_.plain.push_back({c, origin}); }

  void skip_spaces() {
    while (plain_form(peek()) == U" ") ++at_;
  }

  void read_character() {
    const std::size_t origin = at_++;
    const char32_t c = typed_[origin];
    const char32_t before = origin > 0 ? typed_[origin - 1] : 0;
    const std::u32string plain = plain_form(c);
    if (c == U'\\') {
      read_command(origin);
    } else if (plain == U"\"") {
      read_quoted(origin);
    } else if (c == U'$') {
      if (peek() == U'$') ++at_;
      switch_maths_mode(origin);
    } else if (c == U'{') {
      braces_.push_back({origin, before == U'_'});
      if (!braces_.back().hidden) emit(c, origin);
    } else if (c == U'}') {
      if (braces_.empty()) source_.fail(origin, "this '}' closes nothing");
      if (!braces_.back().hidden) emit(c, origin);
      braces_.pop_back();
    } else if (const char32_t raised = from_superscript(c)) {
      if (from_superscript(before) == 0 && before != U'^') emit(U'^', origin);
      emit(raised, origin);
    } else if (const char32_t lowered = from_subscript(c)) {
      if (from_subscript(before) == 0 && before != U'_') emit(U'_', origin);
      emit(lowered, origin);
    } else {
      for (const char32_t part : plain) emit(part, origin);
    }
  }

  void switch_maths_mode(std::size_t origin) {
    source_.has_latex = source_.in_maths_mode = true;
    maths_opened_ = maths_opened_ ? std::nullopt : std::optional(origin);
    emit(U' ', origin);
  }

  void read_quoted(std::size_t origin) {
    const bool straight = typed_[origin] == U'"';
    emit(U'"', origin);
    for (; straight ? peek() != U'"' : plain_form(peek()) != U"\""; ++at_) {
      if (at_ == typed_.size()) source_.fail(origin, "this quote is never closed");
      if (peek() < U' ' || peek() == 0x7F)
        source_.fail(at_, "a name cannot hold a control character");
      if (typed_.compare(at_, 2, U"\\\"") == 0 || typed_.compare(at_, 2, U"\\\\") == 0) ++at_;
      source_.plain.push_back({peek(), at_, true});
    }
    emit(U' ', at_++);
  }

  std::u32string read_command_name() {
    const std::size_t start = at_;
    while (at_ascii_letter()) ++at_;
    if (at_ == start && at_ < typed_.size()) ++at_;
    return typed_.substr(start, at_ - start);
  }

  void read_accented(char32_t mark, std::size_t origin) {
    skip_spaces();
    if (peek() == U'{') braces_.push_back({at_++, true});
    if (!at_ascii_letter()) source_.fail(origin, "this accent needs a letter after it");
    emit(typed_[at_++], origin);
    emit(mark, origin);
  }

  void read_command(std::size_t origin) {
    source_.has_latex = true;
    const std::u32string name = read_command_name();
    const auto* sign = std::ranges::find_if(kSignCommands, [&](const auto& entry) {
      return position_in(entry.first, name).has_value();
    });
    if (sign != kSignCommands.end()) {
      emit(sign->second, origin);
    } else if (!name.empty() && plain_form(name[0]) == U" ") {
      emit(U' ', origin);
    } else if (position_in(U"( ) [ ] ", name)) {
      switch_maths_mode(origin);
    } else if (position_in(kSizeCommands, name)) {
      if (peek() == U'.') ++at_;  // an invisible bracket
      emit(U' ', origin);
    } else if (position_in(kFontCommands, name)) {
      skip_spaces();
      if (peek() == U'{') braces_.push_back({at_++, true});
    } else if (const auto letter = position_in(kGreekCommands, name)) {
      emit(U'α' + static_cast<char32_t>(*letter), origin);
    } else if (const auto accent = position_in(kAccentCommands, name)) {
      read_accented(kAccentMarks[*accent], origin);
    } else if (name == U"hspace" && peek() == U'{') {
      const std::size_t close = typed_.find(U'}', at_);
      if (close == std::u32string::npos) source_.fail(at_, "this '{' is never closed");
      at_ = close + 1;
      emit(U' ', origin);
    } else {
      source_.fail(origin,
                   fmt::format("'\\{}' is not a LaTeX command that TWTL uses", encode_utf8(name)));
    }
  }

  Source& source_;
  const std::u32string& typed_;
  std::size_t at_ = 0;
  std::vector<Brace> braces_;
  std::optional<std::size_t> maths_opened_;
};

}  // namespace

void Source::fail(std::size_t origin, std::string_view cause) const {
  constexpr std::size_t kContext = 70;  // characters shown on each side of the fault
  const std::u32string_view before = std::u32string_view(typed).substr(0, origin);
  const std::size_t line_start = before.rfind(U'\n') + 1;
  const std::size_t line_end = std::min(typed.find(U'\n', origin), typed.size());
  const std::size_t first = origin - std::min(origin - line_start, kContext);
  const std::size_t last = std::min(line_end, origin + kContext);

  std::u32string shown = first > line_start ? U"..." : U"";
  const std::size_t indent = shown.size() + origin - first;
  for (const char32_t c : typed.substr(first, last - first)) {
    shown += c < U' ' || (c >= 0x7F && c < 0xA0) ? U' ' : c;
  }
  if (last < line_end) shown += U"...";
  const std::string line =
      line_start == 0 ? "" : fmt::format("line {}, ", std::ranges::count(before, U'\n') + 1);
  throw InputError(fmt::format("formula, {}column {}: {}\n  {}\n  {}^", line,
                               origin - line_start + 1, cause, encode_utf8(shown),
                               std::string(indent, ' ')));
}

Source read_source(std::string_view text) {
  Source source{.typed = decode_utf8(text)};
  Reader(source).read();
  return source;
}

}  // namespace twirl::logic
