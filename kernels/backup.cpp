#include "kernels/backup.h"

#include <algorithm>
#include <cstring>
#include <limits>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/backup.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twirl::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, kBlockStates>;
using Words = hn::RebindToUnsigned<Doubles>;
using Offsets = hn::RebindToSigned<Doubles>;
using Values = hn::Vec<Doubles>;
using Bits = hn::Vec<Words>;

HWY_INLINE Bits widen(const Indices& indices, std::size_t lane) {
  return hn::PromoteTo(Words(), hn::LoadU(hn::Rebind<std::uint32_t, Words>(), indices.lane + lane));
}

HWY_INLINE Values gather(const double* values, Bits index) {
  return hn::GatherIndex(Doubles(), values, hn::BitCast(Offsets(), index));
}

HWY_INLINE hn::Mask<Words> is_zero(Bits bits) { return hn::Eq(bits, hn::Zero(Words())); }

// Per lane, a bit for each action that is weighed.
HWY_INLINE Bits weighed_actions(const Block& block, std::size_t lane, const Backup& backup) {
  const Words words;
  const Bits one = hn::Set(words, 1);
  if (backup.only != nullptr) {
    Indices only;
    for (std::size_t i = lane; i < lane + hn::Lanes(words); ++i) {
      only.lane[i] = backup.only[block.state.lane[i]];
    }
    return one << widen(only, lane);
  }
  const Bits all = hn::Sub(one << widen(block.actions, lane), one);
  if (backup.allowed == nullptr) return all;
  const Bits first = widen(block.first_choice, lane);
  const auto offset = hn::BitCast(Offsets(), hn::ShiftRight<3>(first));
  const Bits skip = hn::And(first, hn::Set(words, 7));
  const auto* allowed_words = reinterpret_cast<const std::uint64_t*>(backup.allowed);
  const Bits allowed = hn::And(hn::GatherOffset(words, allowed_words, offset) >> skip, all);
  if (backup.fallback == nullptr || hn::AllFalse(words, is_zero(allowed))) return allowed;
  const auto* fallback_words = reinterpret_cast<const std::uint64_t*>(backup.fallback);
  const Bits fallback = hn::And(hn::GatherOffset(words, fallback_words, offset) >> skip, all);
  return hn::IfThenElse(is_zero(allowed), fallback, allowed);
}

// Eight actions' flags are built as the bytes of one word per lane.
HWY_INLINE void write_flags(const Block& block, std::size_t lane, const Backup& backup,
                            const Weights* worth, const Weights* lowest, Values best) {
  const Doubles d;
  const Words words;
  const auto hopeless = hn::Lt(best, hn::Set(d, kNegligibleValue));
  const Values attained = hn::Sub(best, hn::Set(d, backup.tie));
  for (std::uint32_t first = 0; first < block.instructions; first += 8) {
    Bits bytes = hn::Zero(words);
    for (std::uint32_t action = std::min(first + 8, block.instructions); action-- > first;) {
      const auto safe = hn::Ge(hn::Load(d, lowest[action].lane), hn::Set(d, backup.safe_value));
      const auto attains = hn::Ge(hn::Load(d, worth[action].lane), attained);
      bytes = hn::Or3(
          hn::ShiftLeft<8>(bytes),
          hn::IfThenElseZero(hn::RebindMask(words, hn::Or(hopeless, safe)), hn::Set(words, kSafe)),
          hn::IfThenElseZero(hn::RebindMask(words, hn::Or(hopeless, attains)),
                             hn::Set(words, kAttains)));
    }
    alignas(64) std::uint64_t packed[kBlockStates];
    hn::Store(bytes, words, packed);
    for (std::size_t i = 0; i < hn::Lanes(d); ++i) {
      std::uint8_t* const flags = backup.flags + block.first_choice.lane[lane + i];
      const std::uint32_t actions = block.actions.lane[lane + i];
      if (first + 8 <= actions) {
        std::memcpy(flags + first, &packed[i], 8);
        continue;
      }
      for (std::uint32_t action = first; action < actions; ++action) {
        flags[action] = packed[i] >> (8 * (action - first));
      }
    }
  }
}

template <bool kUncertain>
HWY_INLINE void back_up_lanes(const BlockedStates& states, const Block& block, std::size_t lane,
                              const Backup& backup) {
  const Doubles d;
  const Words words;
  const Bits weighed = weighed_actions(block, lane, backup);
  // The least value is the greatest of the negated values, and negation is exact.
  const Values sign = hn::Set(d, backup.sense == Sense::least ? -0.0 : 0.0);
  Values best = hn::Set(d, -std::numeric_limits<double>::infinity());
  Bits best_action = hn::Set(words, kNone);

  if (!hn::AllTrue(words, is_zero(weighed))) {
    Weights ahead[kBlockSlots], worths[kBlockActions], lowests[kBlockActions];
    for (std::size_t slot = 0; slot < block.gathers; ++slot) {
      const Indices& successors = states.gathers[block.first_gather + slot];
      hn::Store(block.consecutive ? hn::LoadU(d, backup.next + successors.lane[lane])
                                  : gather(backup.next, widen(successors, lane)),
                d, ahead[slot].lane);
    }
    Values lowest = hn::Zero(d);
    bool lowest_known = false;
    for (std::uint32_t action = 0; action < block.instructions; ++action) {
      const Instruction& instruction = states.instructions[block.first_instruction + action];
      const auto active = hn::TestBit(weighed, hn::Set(words, std::uint64_t{1} << action));
      lowest_known = lowest_known && instruction.same_support != 0;
      if (hn::AllFalse(words, active)) continue;

      const std::uint32_t* slots = states.slots + instruction.first_slot;
      const Weights* weights = states.weights + instruction.first_weight;
      Values worth = hn::Zero(d);
      for (std::size_t term = 0; term < instruction.terms; ++term) {
        worth = hn::Add(worth, hn::Mul(hn::Load(d, weights[term].lane + lane),
                                       hn::Load(d, ahead[slots[term]].lane)));
      }
      if constexpr (kUncertain) {
        if (!lowest_known) {
          slots += instruction.terms;
          lowest = hn::Load(d, ahead[slots[0]].lane);
          for (std::size_t i = 1; i < instruction.support; ++i) {
            lowest = hn::Min(lowest, hn::Load(d, ahead[slots[i]].lane));
          }
          lowest_known = true;
        }
        const Values rest = hn::Load(d, weights[instruction.terms].lane + lane);
        worth = hn::Add(worth, hn::Mul(rest, lowest));
        hn::Store(worth, d, worths[action].lane);
        hn::Store(lowest, d, lowests[action].lane);
      }
      if (backup.reward != nullptr) {
        const Values reward = gather(backup.reward + action, widen(block.first_choice, lane));
        worth = hn::Add(hn::Mul(hn::Set(d, backup.reward_weight), reward),
                        hn::Mul(hn::Set(d, backup.discount), worth));
      }
      worth = hn::Xor(worth, sign);
      const auto better = hn::And(hn::RebindMask(d, active), hn::Gt(worth, best));
      best = hn::IfThenElse(better, worth, best);
      best_action =
          hn::IfThenElse(hn::RebindMask(words, better), hn::Set(words, action), best_action);
    }
    best = hn::Xor(best, sign);
    if (kUncertain && backup.flags != nullptr)
      write_flags(block, lane, backup, worths, lowests, best);
  }

  const Bits state = widen(block.state, lane);
  if (!hn::AllFalse(words, is_zero(weighed))) {
    best =
        hn::IfThenElse(hn::RebindMask(d, is_zero(weighed)), gather(backup.otherwise, state), best);
  }
  best = hn::IfThenZeroElse(hn::Lt(hn::Abs(best), hn::Set(d, kNegligibleValue)), best);
  hn::ScatterIndex(best, d, backup.value, hn::BitCast(Offsets(), state));
  if (backup.best != nullptr) {
    alignas(64) std::uint64_t actions[kBlockStates];
    hn::Store(best_action, words, actions);
    for (std::size_t i = 0; i < hn::Lanes(d); ++i) {
      backup.best[block.state.lane[lane + i]] = static_cast<Action>(actions[i]);
    }
  }
}

void back_up_blocks(const BlockedStates& states, std::span<const Block> blocks, bool uncertain,
                    const Backup& shared) {
  const Backup backup = shared;  // a local copy cannot alias the stores
  for (const Block& block : blocks) {
    for (std::size_t lane = 0; lane < kBlockStates; lane += hn::Lanes(Doubles())) {
      if (uncertain) {
        back_up_lanes<true>(states, block, lane, backup);
      } else {
        back_up_lanes<false>(states, block, lane, backup);
      }
    }
  }
}

}  // namespace twirl::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twirl::kernels {

HWY_EXPORT(back_up_blocks);

void back_up(const CsrModel& model, const BlockedStates& states, const Backup& backup) {
  constexpr std::size_t kChunk = 128;
  const auto chunks = [&](std::size_t count) { return (count + kChunk - 1) / kChunk; };
  const auto chunk = [&](auto items, std::size_t index) {
    return items.subspan(index * kChunk, std::min(kChunk, items.size() - index * kChunk));
  };
  const std::size_t block_chunks = chunks(states.blocks.size());
  const std::size_t total = block_chunks + chunks(states.irregular.size());
#pragma omp parallel for schedule(dynamic) if (total >= 4)
  for (std::size_t i = 0; i < total; ++i) {
    if (i < block_chunks) {
      HWY_DYNAMIC_DISPATCH(back_up_blocks)(states, chunk(states.blocks, i), model.uncertain,
                                           backup);
    } else {
      back_up_reference(model, chunk(states.irregular, i - block_chunks), backup);
    }
  }
}

}  // namespace twirl::kernels
#endif
