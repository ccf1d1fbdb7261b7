#include "kernels/backup_figures.h"

#include <bit>
#include <limits>

#include "kernels/masks.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/backup_figures.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twirl::kernels::HWY_NAMESPACE {
namespace {
namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, kLanes>;
using Values = hn::Vec<Doubles>;

constexpr double kLeast = -std::numeric_limits<double>::infinity();

// A FigureLayer from some lane on, for targets whose vectors hold fewer than kLanes.
struct LayerPart {
  std::size_t lane;
  const std::uint8_t* kept;
  const std::uint8_t* fallback;
  const double* next_free;
  const double* next_latched;
  double* free;
  double* latched;
};

HWY_INLINE hn::Mask<Doubles> is_lane(std::size_t wanted, std::size_t first) {
  const Doubles d;
  return hn::Eq(hn::Iota(d, static_cast<double>(first)), hn::Set(d, static_cast<double>(wanted)));
}

HWY_INLINE Values flush(Values value) {
  return hn::IfThenZeroElse(hn::Lt(hn::Abs(value), hn::Set(Doubles(), kNegligibleValue)), value);
}

HWY_INLINE Values uniform_value(const double* next, const std::uint32_t* successors,
                                std::size_t actions, std::uint64_t weighed, Values shared,
                                Values favoured, Values constant, hn::Mask<Doubles> robust) {
  const Doubles d;
  // Two chains each, so that an addition need not wait for the one before it.
  Values sum = hn::Load(d, next + successors[0]), greatest = sum;
  Values other_sum = hn::Load(d, next + successors[1]), other_greatest = other_sum;
  HWY_UNROLL(4)
  for (std::size_t i = 2; i < actions; i += 2) {
    const Values value = hn::Load(d, next + successors[i]);
    sum = hn::Add(sum, value);
    greatest = hn::Max(greatest, value);
    if (i + 1 == actions) break;
    const Values other = hn::Load(d, next + successors[i + 1]);
    other_sum = hn::Add(other_sum, other);
    other_greatest = hn::Max(other_greatest, other);
  }
  greatest = hn::Max(greatest, other_greatest);
  Values best = greatest;
  if (weighed != (std::uint64_t{1} << actions) - 1) {
    best = hn::Load(d, next + successors[std::countr_zero(weighed)]);
    while ((weighed &= weighed - 1) != 0) {
      best = hn::Max(best, hn::Load(d, next + successors[std::countr_zero(weighed)]));
    }
  }
  const Values common = hn::IfThenElse(robust, greatest, hn::Add(sum, other_sum));
  return flush(hn::Add(hn::Mul(shared, common), hn::Add(hn::Mul(favoured, best), constant)));
}

// kActions is 0 for a number of actions that has no unrolled code of its own.
template <std::size_t kActions>
HWY_NOINLINE void back_up_run(const UniformRun& run, const std::uint32_t* words,
                              const LayerPart& shared_layer) {
  const Doubles d;
  const LayerPart layer = shared_layer;  // a local copy cannot alias the stores
  const std::size_t actions = kActions != 0 ? kActions : run.actions;
  const Values shared = hn::Load(d, run.shared.lane + layer.lane);
  const Values favoured = hn::Load(d, run.favoured.lane + layer.lane);
  const Values constant = hn::Load(d, run.constant.lane + layer.lane);
  const auto robust = is_lane(kCertificateLane, layer.lane);
  const std::uint32_t* const end = words + run.states * (2 + actions);
  if (layer.latched == nullptr || run.status == TaskStatus::accepted) {
    for (; words != end; words += 2 + actions) {
      std::uint64_t weighed = bits_at(layer.kept, words[1], actions);
      if (weighed == 0) weighed = bits_at(layer.fallback, words[1], actions);
      const Values value = uniform_value(layer.next_free, words + 2, actions, weighed, shared,
                                         favoured, constant, robust);
      const std::size_t place = words[0];
      hn::Store(value, d, layer.free + place);
      if (layer.latched != nullptr) hn::Store(value, d, layer.latched + place);
    }
    return;
  }
  for (; words != end; words += 2 + actions) {
    const std::uint64_t kept = bits_at(layer.kept, words[1], actions);
    const Values latched = uniform_value(layer.next_latched, words + 2, actions,
                                         bits_at(layer.fallback, words[1], actions), shared,
                                         favoured, constant, robust);
    Values free = latched;
    if (kept != 0) {
      free = uniform_value(layer.next_free, words + 2, actions, kept, shared, favoured, constant,
                           robust);
    }
    const std::size_t place = words[0];
    hn::Store(latched, d, layer.latched + place);
    hn::Store(free, d, layer.free + place);
  }
}

template <std::size_t kActions = 9>
HWY_INLINE void back_up_run_of_size(const UniformRun& run, const std::uint32_t* words,
                                    const LayerPart& layer) {
  if constexpr (kActions < 3) {
    back_up_run<0>(run, words, layer);
  } else if (run.actions == kActions) {
    back_up_run<kActions>(run, words, layer);
  } else {
    back_up_run_of_size<kActions - 1>(run, words, layer);
  }
}

// With a kWidth, the true program has that width, and the worst has width 1.
template <std::size_t kWidth>
HWY_INLINE Values general_value(const FigureModel& model, const GeneralState& state,
                                const double* next, std::uint64_t weighed, std::size_t lane) {
  const Doubles d;
  const Program& truth = model.truth.programs[state.true_program];
  const ProgramRow* const true_rows = model.truth.rows + truth.first_row;
  const ProgramRow* const worst_rows =
      model.worst.rows + model.worst.programs[state.worst_program].first_row;
  const StateId* const neighbours = model.neighbours + state.first_neighbour;
  const double* const rewards = model.rewards + state.first_reward;
  const auto robust_lane = is_lane(kCertificateLane, lane);
  const auto return_lane = is_lane(kReturnLane, lane);
  const Values scale = hn::IfThenElse(return_lane, hn::Set(d, model.discount), hn::Set(d, 1.0));

  Values shared_sum = hn::Zero(d), shared_greatest = hn::Set(d, kLeast);
  for (std::size_t i = truth.first_shared; i < truth.first_shared + truth.shared; ++i) {
    const Values value = hn::Load(d, next + kLanes * neighbours[model.truth.shared_slots[i]]);
    shared_sum = hn::Add(shared_sum, value);
    shared_greatest = hn::Max(shared_greatest, value);
  }
  Values best = hn::Set(d, kLeast);
  for (; weighed != 0; weighed &= weighed - 1) {
    const std::size_t action = std::countr_zero(weighed);
    const ProgramRow& row = true_rows[action];
    const Term* terms = model.truth.terms + row.first_term;
    Values expected = hn::Mul(hn::Set(d, row.floor), shared_sum);
    Values greatest = hn::Set(d, kLeast);
    if (row.shares) greatest = shared_greatest;
    const std::size_t true_terms = kWidth != 0 ? kWidth : row.terms;
    HWY_UNROLL(4)
    for (std::size_t i = 0; i < true_terms; ++i) {
      const Values value = hn::Load(d, next + kLanes * neighbours[terms[i].slot]);
      expected = hn::Add(expected, hn::Mul(hn::Set(d, terms[i].weight), value));
      greatest = hn::Max(greatest, value);
    }
    const ProgramRow& worst = worst_rows[action];
    terms = model.worst.terms + worst.first_term;
    Values robust = hn::Mul(hn::Set(d, worst.rest), greatest);
    for (std::size_t i = 0; i < (kWidth != 0 ? 1 : worst.terms); ++i) {
      const Values value = hn::Load(d, next + kLanes * neighbours[terms[i].slot]);
      robust = hn::Add(robust, hn::Mul(hn::Set(d, terms[i].weight), value));
    }
    const Values reward = hn::IfThenElseZero(return_lane, hn::Set(d, rewards[action]));
    expected = hn::Add(reward, hn::Mul(scale, expected));
    best = hn::Max(best, hn::IfThenElse(robust_lane, robust, expected));
  }
  if (state.status == TaskStatus::open) return flush(best);
  const bool accepted = state.status == TaskStatus::accepted;
  const Values settled =
      hn::Mul(hn::Set(d, accepted ? 1.0 : 0.0), hn::Load(d, kAccepted.lane + lane));
  return hn::IfThenElse(return_lane, flush(best), settled);
}

template <std::size_t kWidth>
HWY_INLINE void back_up_state(const FigureModel& model, const GeneralState& state, Action actions,
                              const LayerPart& layer) {
  const Doubles d;
  const std::size_t place = kLanes * state.state;
  const bool accepted = state.status == TaskStatus::accepted;
  std::uint64_t weighed = bits_at(layer.kept, state.first_choice, actions);
  if (layer.latched != nullptr && !accepted) {
    const std::uint64_t fallback = bits_at(layer.fallback, state.first_choice, actions);
    const Values latched =
        general_value<kWidth>(model, state, layer.next_latched, fallback, layer.lane);
    hn::Store(latched, d, layer.latched + place);
    if (weighed == 0) return hn::Store(latched, d, layer.free + place);
  }
  if (weighed == 0) weighed = bits_at(layer.fallback, state.first_choice, actions);
  const Values free = general_value<kWidth>(model, state, layer.next_free, weighed, layer.lane);
  hn::Store(free, d, layer.free + place);
  if (layer.latched != nullptr && accepted) hn::Store(free, d, layer.latched + place);
}

HWY_NOINLINE void back_up_states(const FigureModel& shared_model,
                                 std::span<const GeneralState> states,
                                 const LayerPart& shared_layer) {
  const FigureModel model = shared_model;
  const LayerPart layer = shared_layer;
  for (const GeneralState& state : states) {
    const Program& truth = model.truth.programs[state.true_program];
    switch (model.worst.programs[state.worst_program].width == 1 ? truth.width : 0) {
      case 1:
        back_up_state<1>(model, state, truth.actions, layer);
        break;
      case 2:
        back_up_state<2>(model, state, truth.actions, layer);
        break;
      case 3:
        back_up_state<3>(model, state, truth.actions, layer);
        break;
      case 4:
        back_up_state<4>(model, state, truth.actions, layer);
        break;
      default:
        back_up_state<0>(model, state, truth.actions, layer);
    }
  }
}

void back_up_all_lanes(const FigureModel& model, std::span<const UniformRun> runs,
                       std::span<const GeneralState> states, const FigureLayer& layer) {
  const bool latching = layer.latched != nullptr;
  for (std::size_t lane = 0; lane < kLanes; lane += hn::Lanes(Doubles())) {
    const LayerPart part{lane,
                         layer.kept,
                         layer.fallback,
                         layer.next_free->lane + lane,
                         latching ? layer.next_latched->lane + lane : nullptr,
                         layer.free->lane + lane,
                         latching ? layer.latched->lane + lane : nullptr};
    for (const UniformRun& run : runs) back_up_run_of_size(run, model.words + run.first_word, part);
    if (!states.empty()) back_up_states(model, states, part);
  }
}

}  // namespace
}  // namespace twirl::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twirl::kernels {

HWY_EXPORT(back_up_all_lanes);

void back_up_figures(const FigureModel& model, std::span<const UniformRun> runs,
                     std::span<const GeneralState> states, const FigureLayer& layer) {
  HWY_DYNAMIC_DISPATCH(back_up_all_lanes)(model, runs, states, layer);
}

}  // namespace twirl::kernels
#endif
