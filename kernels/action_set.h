#pragma once

#include <algorithm>
#include <bit>
#include <cstdint>

#include "kernels/masks.h"
#include "kernels/random.h"

namespace twirl::kernels {

// The actions that the shield allows at one position. There is at least one.
class ActionSet {
 public:
  ActionSet(Ruling ruling, ChoiceId first, Action actions)
      : ruling_(ruling), first_(first), actions_(actions) {}

  Action actions() const { return actions_; }  // of the state, allowed or not
  bool contains(Action action) const {
    return action < actions_ && test_bit(ruling_.row, first_ + action);
  }
  bool shield_in_control() const { return ruling_.fallback; }
  bool latches() const { return ruling_.latches; }

  // A bit for each of the kWordBits actions from `from` on.
  std::uint64_t bits(Action from = 0) const {
    return bits_at(ruling_.row, first_ + from, std::min<std::size_t>(actions_ - from, kWordBits));
  }

  void for_each(auto&& visit) const {
    for (Action from = 0; from < actions_; from += kWordBits) {
      for (std::uint64_t rest = bits(from); rest != 0; rest &= rest - 1) {
        visit(from + static_cast<Action>(std::countr_zero(rest)));
      }
    }
  }

  // The first of those with the greatest score(action).
  Action best(auto&& score) const {
    Action leader = kNone;
    decltype(score(leader)) most{};
    for_each([&](Action action) {
      const auto own = score(action);
      if (leader != kNone && !(own > most)) return;
      leader = action;
      most = own;
    });
    return leader;
  }

  Action size() const { return count_bits(ruling_.row, first_, first_ + actions_); }

  // One of them, uniformly. It stays uniform given that the draw fell under some limit.
  Action pick(Draw draw) const { return after(one_of(size(), spread(draw))); }

  // The one that follows so many others.
  Action after(Action skip) const {
    for (Action from = 0;; from += kWordBits) {
      for (std::uint64_t rest = bits(from); rest != 0; rest &= rest - 1) {
        if (skip-- == 0) return from + std::countr_zero(rest);
      }
    }
  }

 private:
  Ruling ruling_;
  ChoiceId first_;
  Action actions_;
};

}  // namespace twirl::kernels
