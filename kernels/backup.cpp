#include "kernels/backup.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>

#include "kernels/masks.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/backup.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twirl::kernels::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, kLanes>;
using Words = hn::RebindToUnsigned<Doubles>;
using Values = hn::Vec<Doubles>;

constexpr double kInfinity = std::numeric_limits<double>::infinity();

struct alignas(32) LaneWords {
  std::uint64_t lane[kLanes];
};

// What is known about one bundle while it is backed up. An action is a bit in a word.
struct Workspace {
  LaneWords weighed;
  LaneWords best_action;
  LaneValues value;
  LaneValues worth[kWordBits];
  LaneValues lowest[kWordBits];  // of the action's successors, under interval dynamics
};

// One vector's worth of lanes, in the table.
struct Ahead {
  const double* table;
  const std::uint32_t* neighbours;

  HWY_INLINE Values at(std::uint32_t slot) const {
    return hn::Load(Doubles(), table + neighbours[slot]);
  }
};

// Returns the actions that any of `lanes` weighs.
HWY_INLINE std::uint64_t find_weighed(const Bundle& bundle, unsigned lanes, Action actions,
                                      const Backup& backup, LaneWords& weighed) {
  const std::uint64_t all = (std::uint64_t{1} << actions) - 1;
  if (backup.only == nullptr && backup.allowed == nullptr) {
    for (std::size_t lane = 0; lane < kLanes; lane += hn::Lanes(Words())) {
      hn::Store(hn::Set(Words(), all), Words(), weighed.lane + lane);
    }
    return all;
  }
  std::uint64_t any = 0;
  HWY_UNROLL(4)
  for (std::size_t lane = 0; lane < kLanes; ++lane) {
    std::uint64_t bits = 0;
    if ((lanes >> lane & 1U) == 0) {
      // Nothing is weighed.
    } else if (backup.only != nullptr) {
      const Action only = backup.only[bundle.state[lane]];
      bits = only < actions ? std::uint64_t{1} << only : 0;
    } else {
      bits = bits_at(backup.allowed, bundle.first_choice[lane], actions);
      if (backup.fallback != nullptr && bits == 0) {
        bits = bits_at(backup.fallback, bundle.first_choice[lane], actions);
      }
    }
    weighed.lane[lane] = bits;
    any |= bits;
  }
  return any;
}

// Pours the row's spare mass into the lowest values first, a level at a time as the reference does.
HWY_INLINE Values fill_lowest(const ProgramView& view, const ProgramRow& row, const Ahead& ahead,
                              Values worth, Values level) {
  const Doubles d;
  const Values infinity = hn::Set(d, kInfinity);
  for (Values rest = hn::Set(d, row.rest);;) {
    const auto pouring = hn::And(hn::Gt(rest, hn::Zero(d)), hn::Lt(level, infinity));
    if (hn::AllFalse(d, pouring)) return worth;
    Values room = hn::Zero(d), higher = infinity;
    for (std::size_t i = row.first_term; i < row.first_term + row.terms; ++i) {
      const Values value = ahead.at(view.terms[i].slot);
      room = hn::Add(room, hn::IfThenElseZero(hn::Eq(value, level), hn::Set(d, view.room[i])));
      higher = hn::Min(higher, hn::IfThenElse(hn::Gt(value, level), value, infinity));
    }
    worth = hn::IfThenElse(pouring, hn::Add(worth, hn::Mul(hn::Min(room, rest), level)), worth);
    rest = hn::Sub(rest, room);
    level = higher;
  }
}

// The sum over the shared slots, or under interval dynamics their least value.
template <DynamicsKind kKind>
HWY_INLINE Values shared_part(const ProgramView& view, const Program& program, const Ahead& ahead) {
  Values shared = hn::Set(Doubles(), kKind == DynamicsKind::known ? 0 : kInfinity);
  const std::uint32_t* const slots = view.shared_slots + program.first_shared;
  for (std::size_t i = 0; i < program.shared; ++i) {
    const Values value = ahead.at(slots[i]);
    shared = kKind == DynamicsKind::known ? hn::Add(shared, value) : hn::Min(shared, value);
  }
  return shared;
}

template <DynamicsKind kKind, std::size_t kWidth>
HWY_INLINE Values expected_value(const ProgramView& view, const ProgramRow& row, const Ahead& ahead,
                                 Values shared, double* lowest_out) {
  const Doubles d;
  const Term* const terms = view.terms + row.first_term;
  const std::size_t count = kWidth != 0 ? kWidth : row.terms;
  Values worth = hn::Mul(hn::Set(d, terms[0].weight), ahead.at(terms[0].slot));
  HWY_UNROLL(4)
  for (std::size_t i = 1; i < count; ++i) {
    worth = hn::Add(worth, hn::Mul(hn::Set(d, terms[i].weight), ahead.at(terms[i].slot)));
  }
  if constexpr (kKind == DynamicsKind::known) {
    return hn::Add(worth, hn::Mul(hn::Set(d, row.floor), shared));
  } else {
    Values lowest = shared;
    if (!row.shares) {
      lowest = ahead.at(terms[0].slot);
      for (std::size_t i = 1; i < count + row.unweighted; ++i) {
        lowest = hn::Min(lowest, ahead.at(terms[i].slot));
      }
    }
    hn::Store(lowest, d, lowest_out);
    if constexpr (kKind == DynamicsKind::bounded)
      return fill_lowest(view, row, ahead, worth, lowest);
    return hn::Add(worth, hn::Mul(hn::Set(d, row.rest), lowest));
  }
}

HWY_INLINE Values reward_of(const Bundle& bundle, std::size_t lane, std::size_t action,
                            const Backup& backup) {
  if (backup.reward == nullptr) {
    return hn::Set(Doubles(), backup.world_reward[bundle.world_choice + action]);
  }
  const auto first = hn::LoadU(hn::Rebind<std::uint32_t, Words>(), bundle.first_choice + lane);
  const auto index = hn::BitCast(hn::RebindToSigned<Doubles>(), hn::PromoteTo(Words(), first));
  return hn::GatherIndex(Doubles(), backup.reward + action, index);
}

template <DynamicsKind kKind, std::size_t kWidth>
HWY_INLINE void weigh(const BundleModel& model, const Program& program, const Bundle& bundle,
                      std::uint64_t actions, const Backup& backup, Workspace& work) {
  const Doubles d;
  const Words words;
  const ProgramRow* const rows = model.programs.rows + program.first_row;
  const bool rewarded = backup.rewarded();
  // The least value is the greatest of the negated values, and negation is exact.
  const Values sign = hn::Set(d, backup.sense == Sense::least ? -0.0 : 0.0);
  for (std::size_t lane = 0; lane < kLanes; lane += hn::Lanes(d)) {
    const Ahead ahead{model.table->lane + lane, model.neighbours + bundle.first_neighbour};
    const Values shared = shared_part<kKind>(model.programs, program, ahead);
    const auto weighed = hn::Load(words, work.weighed.lane + lane);
    Values best = hn::Set(d, -kInfinity);
    auto best_action = hn::Zero(words);
    for (std::uint64_t left = actions; left != 0; left &= left - 1) {
      const std::size_t action = std::countr_zero(left);
      Values worth = expected_value<kKind, kWidth>(model.programs, rows[action], ahead, shared,
                                                   work.lowest[action].lane + lane);
      if (rewarded) {
        const Values reward = reward_of(bundle, lane, action, backup);
        worth = hn::Add(hn::Mul(hn::Set(d, backup.reward_weight), reward),
                        hn::Mul(hn::Set(d, backup.discount), worth));
      }
      hn::Store(worth, d, work.worth[action].lane + lane);
      const auto bit = hn::Set(words, left & -left);
      worth = hn::IfThenElse(hn::RebindMask(d, hn::TestBit(weighed, bit)), hn::Xor(worth, sign),
                             hn::Set(d, -kInfinity));
      best_action = hn::IfThenElse(hn::RebindMask(words, hn::Gt(worth, best)), bit, best_action);
      best = hn::Max(worth, best);
    }
    best = hn::Xor(best, sign);
    best = hn::IfThenZeroElse(hn::Lt(hn::Abs(best), hn::Set(d, kNegligibleValue)), best);
    hn::Store(best, d, work.value.lane + lane);
    hn::Store(best_action, words, work.best_action.lane + lane);
  }
}

// A loop of fixed length costs less, and is never mispredicted.
template <DynamicsKind kKind>
HWY_INLINE void weigh_by_width(const BundleModel& model, const Program& program,
                               const Bundle& bundle, std::uint64_t actions, const Backup& backup,
                               Workspace& work) {
  if constexpr (kKind != DynamicsKind::bounded) {
    if (program.width == 1) return weigh<kKind, 1>(model, program, bundle, actions, backup, work);
  }
  if constexpr (kKind == DynamicsKind::known) {
    if (program.width == 2) return weigh<kKind, 2>(model, program, bundle, actions, backup, work);
    if (program.width == 3) return weigh<kKind, 3>(model, program, bundle, actions, backup, work);
    if (program.width == 4) return weigh<kKind, 4>(model, program, bundle, actions, backup, work);
  }
  weigh<kKind, 0>(model, program, bundle, actions, backup, work);
}

// Eight actions' flags are built as the bytes of one word per lane.
HWY_INLINE void write_flags(const Bundle& bundle, unsigned lanes, Action actions,
                            const Backup& backup, const Workspace& work) {
  const Doubles d;
  const Words words;
  for (Action first = 0; first < actions; first += 8) {
    const Action count = std::min(actions - first, 8U);
    LaneWords packed;
    for (std::size_t lane = 0; lane < kLanes; lane += hn::Lanes(d)) {
      const Values value = hn::Load(d, work.value.lane + lane);
      const auto hopeless = hn::Eq(value, hn::Zero(d));
      const Values anything = hn::Set(d, -kInfinity);
      const Values safe = hn::IfThenElse(hopeless, anything, hn::Set(d, backup.safe_value));
      const Values attained =
          hn::IfThenElse(hopeless, anything, hn::Sub(value, hn::Set(d, backup.tie)));
      auto bytes = hn::Zero(words);
      for (Action action = first + count; action-- > first;) {
        const auto is_safe = hn::Ge(hn::Load(d, work.lowest[action].lane + lane), safe);
        const auto attains = hn::Ge(hn::Load(d, work.worth[action].lane + lane), attained);
        bytes =
            hn::Or3(hn::ShiftLeft<8>(bytes),
                    hn::IfThenElseZero(hn::RebindMask(words, is_safe), hn::Set(words, kSafe)),
                    hn::IfThenElseZero(hn::RebindMask(words, attains), hn::Set(words, kAttains)));
      }
      hn::Store(bytes, words, packed.lane + lane);
    }
    for (unsigned left = lanes; left != 0; left &= left - 1) {
      const int lane = std::countr_zero(left);
      std::uint8_t* const flags = backup.flags + bundle.first_choice[lane] + first;
      const auto* const bytes = reinterpret_cast<const std::uint8_t*>(&packed.lane[lane]);
      if (count >= 4) {  // two copies that may overlap
        std::memcpy(flags, bytes, 4);
        std::memcpy(flags + count - 4, bytes + count - 4, 4);
      } else {
        flags[0] = bytes[0];
        flags[count / 2] = bytes[count / 2];
        flags[count - 1] = bytes[count - 1];
      }
    }
  }
}

HWY_INLINE void write_lane(const Bundle& bundle, std::size_t lane, const Backup& backup,
                           const Workspace& work) {
  const StateId state = bundle.state[lane];
  if (work.weighed.lane[lane] == 0) {
    const double value = backup.otherwise[state];
    backup.value[state] = std::abs(value) < kNegligibleValue ? 0 : value;
    if (backup.best != nullptr) backup.best[state] = kNone;
    return;
  }
  backup.value[state] = work.value.lane[lane];
  if (backup.best != nullptr) backup.best[state] = std::countr_zero(work.best_action.lane[lane]);
  if (backup.choice_value == nullptr) return;
  for (std::uint64_t left = work.weighed.lane[lane]; left != 0; left &= left - 1) {
    const int action = std::countr_zero(left);
    backup.choice_value[bundle.first_choice[lane] + action] = work.worth[action].lane[lane];
  }
}

template <DynamicsKind kKind>
HWY_NOINLINE void back_up_kind(const BundleModel& shared_model, std::span<const Bundle> bundles,
                               const Backup& shared_backup) {
  const BundleModel model = shared_model;  // local copies cannot alias the stores
  const Backup backup = shared_backup;
  Workspace work;
  for (const Bundle& bundle : bundles) {
    const unsigned lanes = backup.rewarded() ? bundle.lanes : bundle.open_lanes;
    const Program& program = model.programs.of(bundle.world_state);
    const std::uint64_t actions =
        find_weighed(bundle, lanes, program.actions, backup, work.weighed);
    if (actions != 0) weigh_by_width<kKind>(model, program, bundle, actions, backup, work);
    HWY_UNROLL(4)
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      if ((lanes >> lane & 1U) != 0) write_lane(bundle, lane, backup, work);
    }
    if (kKind != DynamicsKind::known && backup.flags != nullptr) {
      write_flags(bundle, lanes, program.actions, backup, work);
    }
  }
}

void back_up_bundles(const BundleModel& model, std::span<const Bundle> bundles,
                     const Backup& backup) {
  switch (model.programs.kind) {
    case DynamicsKind::known:
      return back_up_kind<DynamicsKind::known>(model, bundles, backup);
    case DynamicsKind::interval:
      return back_up_kind<DynamicsKind::interval>(model, bundles, backup);
    case DynamicsKind::bounded:
      return back_up_kind<DynamicsKind::bounded>(model, bundles, backup);
  }
}

}  // namespace
}  // namespace twirl::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twirl::kernels {

HWY_EXPORT(back_up_bundles);

void fill_table(std::span<const TableSources> sources, const double* next, LaneValues* table) {
  for (const auto& [state] : sources) {
    *table++ = {next[state[0]], next[state[1]], next[state[2]], next[state[3]]};
  }
}

void back_up(const BundleModel& model, std::span<const Bundle> bundles, const Backup& backup) {
  HWY_DYNAMIC_DISPATCH(back_up_bundles)(model, bundles, backup);
}

}  // namespace twirl::kernels
#endif
