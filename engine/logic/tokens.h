#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "engine/logic/source.h"

namespace twirl::logic {

enum class TokenKind { name, quoted_name, number, truth, falsity, sign, end };

struct Token {
  TokenKind kind = TokenKind::end;
  std::string text;  // a sign is one of & | * ! ^ , ( ) [ ] { } =>
  std::size_t origin = 0;

  bool is(char sign) const { return kind == TokenKind::sign && text[0] == sign; }
};

// The last token, and only the last, is `end`.
std::vector<Token> tokenize(const Source& source);

// How to write in TWTL what LTL's operator of this name (G, F, U, ...) says. Empty for other names.
std::string advice_for_ltl(std::string_view name);

// `truth`, `falsity`, `number` or `name`, for a run of name characters.
TokenKind kind_of_word(std::string_view word);

}  // namespace twirl::logic
