// TWTL's definition, word for word, on a syntax tree that owes nothing to the parser.
#pragma once

#include <algorithm>
#include <map>
#include <optional>
#include <random>
#include <string>
#include <vector>

namespace twirl::definition {

// Bit p of a symbol is the proposition 'A' + p.
using Word = std::vector<unsigned>;
inline constexpr int kPropositions = 3;

struct Tree {
  char op = 'p';  // p t f ! H & | * W
  int a = 0;      // a proposition, a hold's duration or a window's start
  int b = 0;
  std::vector<Tree> parts;

  std::string text() const {
    if (op == 'p') return {static_cast<char>('A' + a)};
    if (op == 't' || op == 'f') return op == 't' ? "true" : "false";
    const std::string first = parts[0].text();
    if (op == '!') return "!" + first;
    if (op == 'H') return "H^" + std::to_string(a) + " " + first;
    if (op == 'W') return "[" + first + "]^[" + std::to_string(a) + "," + std::to_string(b) + "]";
    return "(" + first + " " + op + " " + parts[1].text() + ")";
  }
};

class Generator {
 public:
  explicit Generator(unsigned seed) : random_(seed) {}

  // Reuses earlier parts, since only related terms bring subsumption into play.
  Tree formula(int depth) {
    if (!earlier_.empty() && below(8) == 0) return earlier_[below(earlier_.size())];
    if (depth == 0 || below(8) == 0)
      return earlier_.emplace_back(Tree{'H', below(3), 0, {boolean(2)}});
    Tree tree{"WWWW***&|" [below(9)], below(2) * below(4), 0, { formula(depth - 1) }};
    if (tree.op == 'W') {
      tree.b = tree.a + below(3 * depth + 2);
    } else {
      tree.parts.push_back(formula(depth - 1));
    }
    if (depth == 1) earlier_.push_back(tree);
    return tree;
  }

  Tree condition() { return boolean(2); }

  // Symbols tend to repeat, or holds would seldom succeed.
  Word word(int length) {
    Word word;
    for (int i = 0; i < length; ++i)
      word.push_back(i > 0 && below(2) == 0 ? word.back() : below(1 << kPropositions));
    return word;
  }

 private:
  int below(std::size_t bound) { return static_cast<int>(random_() % bound); }

  Tree boolean(int depth) {
    const char op = depth == 0 ? 'p' : "pppppppppppp!!!&&||ttf"[below(22)];
    if (op == '!') return {op, 0, 0, {boolean(depth - 1)}};
    if (op == '&' || op == '|') return {op, 0, 0, {boolean(depth - 1), boolean(depth - 1)}};
    return {op, below(kPropositions)};
  }

  std::mt19937 random_;
  std::vector<Tree> earlier_;
};

class Evaluator {
 public:
  Evaluator(const Word& word, bool strict, int slack = 0)
      : word_(word), strict_(strict), slack_(slack) {}

  std::optional<std::size_t> accepting_index(const Tree& f, const Tree* avoid = nullptr) {
    for (int j = 0; j < static_cast<int>(word_.size()); ++j) {
      if (avoid != nullptr && satisfies(*avoid, j, j)) break;
      if (satisfies(f, 0, j)) return j;
    }
    return std::nullopt;
  }

 private:
  bool satisfies(const Tree& f, int i, int j) {
    if (j < i) return false;
    signed char& known =
        known_.try_emplace(&f, word_.size() * word_.size(), -1).first->second[i * word_.size() + j];
    if (known < 0) known = evaluate(f, i, j) ? 1 : 0;
    return known == 1;
  }

  bool evaluate(const Tree& f, int i, int j) {
    switch (f.op) {
      case 'p':
        return (word_[i] >> f.a & 1U) != 0;
      case '!':
        return !satisfies(f.parts[0], i, i);
      case '&':
        return satisfies(f.parts[0], i, j) && satisfies(f.parts[1], i, j);
      case '|':
        return satisfies(f.parts[0], i, j) || satisfies(f.parts[1], i, j);
      case 'H':
        for (int k = i; k <= i + f.a; ++k) {
          if (k > j || !satisfies(f.parts[0], k, k)) return false;
        }
        return true;
      case '*':
        for (int t = i; t <= j; ++t) {
          if (satisfies(f.parts[0], i, t)) return satisfies(f.parts[1], t + 1, j);
        }
        return false;
      case 'W':
        for (int k = i + f.a; k <= j; ++k) {
          if (satisfies(f.parts[0], k, strict_ ? std::min(j, i + f.b + slack_) : j)) return true;
        }
        return false;
      default:
        return f.op == 't';
    }
  }

  const Word& word_;
  bool strict_;
  int slack_;
  std::map<const Tree*, std::vector<signed char>> known_;
};

}  // namespace twirl::definition
