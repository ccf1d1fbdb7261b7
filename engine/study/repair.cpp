// Turns a study as people paste and type it into TOML, line for line.
#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "engine/base/limits.h"
#include "engine/study/document.h"

namespace twirl {
namespace {

constexpr std::u32string_view kCurlyDouble = U"“”„‟«»″";
constexpr std::u32string_view kCurlySingle = U"‘’‚‛′";
constexpr std::u32string_view kMinusSigns = U"−–";

// LaTeX commands that TOML would read as a line end or a tab and some letters.
constexpr std::array<std::string_view, 12> kLatexLookalikes = {
    "neg", "not",   "nonumber", "newline", "top",    "text",
    "tt",  "times", "true",     "right",   "rbrack", "rm"};

bool is_one_of(char32_t character, std::u32string_view set) {
  return set.find(character) != std::u32string_view::npos;
}

// The ASCII quote that a character stands for, or 0.
char plain_quote(char32_t character) {
  if (character == '"' || is_one_of(character, kCurlyDouble)) return '"';
  return character == '\'' || is_one_of(character, kCurlySingle) ? '\'' : 0;
}

char32_t first_character(std::string_view text) { return text.empty() ? 0 : take_character(text); }

bool is_word_character(char32_t c) {
  if (c >= 0x80) return !is_blank(c) && plain_quote(c) == 0 && !is_one_of(c, kMinusSigns);
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') || c == '_';
}

class Repairer {
 public:
  Repairer(std::string_view text, const Origin& origin) : rest_(text), origin_(origin) {}

  std::string run() {
    while (!rest_.empty()) {
      const char32_t next = first_character(rest_);
      if (next == '#') {
        copy(std::min(rest_.find('\n'), rest_.size()));
      } else if (plain_quote(next) != 0) {
        string();
      } else if (is_word_character(next)) {
        word();
      } else {
        punctuation();
      }
    }
    return std::move(out_);
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const {
    const std::uint32_t line = origin_.line + std::ranges::count(out_, '\n');
    Origin{origin_.name, origin_.line == 0 ? 0 : line}.fail(cause);
  }

  void copy(std::size_t bytes) {
    out_ += rest_.substr(0, bytes);
    rest_.remove_prefix(bytes);
  }

  void punctuation() {
    const char32_t next = take_character(rest_);
    const bool in_table = !open_.empty() && open_.back() == '{';
    if (next == '=') {
      in_value_ = true;
      key_ = last_name_;
    } else if (next == '[' || next == '{') {
      open_ += static_cast<char>(next);
      if (next == '{') in_value_ = false;
    } else if ((next == ']' || next == '}') && !open_.empty()) {
      open_.pop_back();
      if (next == '}') in_value_ = true;
    } else if ((next == ',' && in_table) || (next == '\n' && open_.empty())) {
      in_value_ = false;
    } else if (next == '.' && in_value_ && !is_word_character(out_.back())) {
      out_ += '0';
    }
    // The TOML library recurses on each level, whether brackets or dotted keys make it.
    key_dots_ = next == '.' ? key_dots_ + 1 : is_one_of(next, U"=,\n") ? 0 : key_dots_;
    if (open_.size() > limits::kStudyNesting || (!in_value_ && key_dots_ > limits::kStudyNesting &&
                                                 is_word_character(first_character(rest_)))) {
      fail(fmt::format("nested past the limit of {} levels", limits::kStudyNesting));
    }
    out_ += next < 0x80 ? static_cast<char>(next) : is_blank(next) ? ' ' : '-';
  }

  void word() {
    std::string_view after = rest_;
    while (is_word_character(first_character(after))) take_character(after);
    const std::string_view word = rest_.substr(0, rest_.size() - after.size());
    const std::string lower = lower_case(word);
    const bool ascii = is_ascii(word);
    if (!ascii && in_value_)
      fail(in_quotes(word) + " is not a TOML value; text goes in double quotes");
    if (!ascii) {
      out_ += fmt::format("\"{}\"", word);
    } else {
      out_ += in_value_ && (lower == "true" || lower == "false") ? std::string_view(lower) : word;
    }
    last_name_ = word;
    rest_ = after;
  }

  // Removes `count` quotes that stand for `quote`, if that many come next.
  bool take_quotes(char quote, int count, bool curly_too) {
    std::string_view after = rest_;
    for (int i = 0; i < count; ++i) {
      if (after.empty()) return false;
      const char32_t next = take_character(after);
      if (plain_quote(next) != quote || (next >= 0x80 && !curly_too)) return false;
    }
    rest_ = after;
    out_.append(count, quote);
    return true;
  }

  bool closes_straight(char quote, int count) const {
    if (count == 3) return rest_.find(std::string(3, quote)) != std::string_view::npos;
    const std::size_t end = rest_.find_first_of(std::string{quote, '\n'});
    return end != std::string_view::npos && rest_[end] == quote;
  }

  void string() {
    const char32_t first = first_character(rest_);
    const char quote = plain_quote(first);
    const int count = take_quotes(quote, 3, true) ? 3 : 1;
    if (count == 1) take_quotes(quote, 1, true);
    // Curly quotes are ordinary characters in a string that straight ones open and close.
    const bool curly = first >= 0x80 || !closes_straight(quote, count);
    const std::string_view from = rest_;
    while (!rest_.empty() && !(count == 1 && rest_.front() == '\n')) {
      last_name_ = from.substr(0, from.size() - rest_.size());
      if (take_quotes(quote, count, curly)) {
        // Up to two more quotes belong to a multi-line string.
        if (count == 3 && !take_quotes(quote, 2, false)) take_quotes(quote, 1, false);
        return;
      }
      if (quote == '"' && rest_.front() == '\\') {
        backslash(count == 3);
      } else {
        out_ += to_utf8(take_character(rest_));
      }
    }
  }

  bool is_escape(std::string_view after, bool multi_line) const {
    if (after.starts_with('\\') || after.starts_with('"')) return true;
    const std::size_t digits = after.starts_with('u') ? 4 : after.starts_with('U') ? 8 : 0;
    if (digits > 0) {
      return after.size() > digits && after.substr(1, digits).find_first_not_of(
                                          "0123456789abcdefABCDEF") == std::string_view::npos;
    }
    const std::size_t visible = after.find_first_not_of(" \t");
    if (multi_line && visible != std::string_view::npos && after[visible] == '\n') return true;
    if (key_ == "file" || key_ == "labels" || key_.ends_with("_rewards")) return false;
    if (key_ != "formula" && key_ != "avoid") return is_one_of(first_character(after), U"btnfr");
    if (after.starts_with("to") && !is_word_character(first_character(after.substr(2))))
      return false;
    return is_one_of(first_character(after), U"tnr") &&
           std::ranges::none_of(kLatexLookalikes, [&](std::string_view command) {
             return after.starts_with(command);
           });
  }

  void backslash(bool multi_line) {
    if (is_escape(rest_.substr(1), multi_line)) {
      copy(2);
    } else {
      out_ += '\\';
      copy(1);
    }
  }

  std::string_view rest_;
  const Origin& origin_;
  std::string out_;
  std::string open_;  // the brackets not yet closed
  bool in_value_ = false;
  std::size_t key_dots_ = 0;
  std::string_view last_name_;
  std::string_view key_;  // of the value being read
};

}  // namespace

std::string repair_toml(std::string_view text, const Origin& origin) {
  return Repairer(text, origin).run();
}

}  // namespace twirl
