// An update at step t is never read again in its own episode, so each stretch of 64 steps can run
// in phases:
//
//   draw      its random numbers, a vector at a time, marking the steps that explore or may slip;
//   roll out  the path, which on any other step is a copy of one 16-byte Lead;
//   update    all its steps together, a vector at a time;
//   rescan    the few rows whose greedy action may have lost its lead.
//
// Several runs roll out in step, so that one's cache misses overlap with the others' work.
#include "kernels/learn.h"

#include <algorithm>
#include <bit>
#include <limits>

#include "kernels/q_table.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/learn.cpp"
#include <hwy/foreach_target.h>
// foreach_target.h must come first.
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace twirl::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Floats = hn::CappedTag<float, kStreams>;
using Ints = hn::RebindToSigned<Floats>;
using Unsigneds = hn::RebindToUnsigned<Floats>;

constexpr std::size_t kStretch = 64;
using StepSet = std::uint64_t;

// One run's way through one stretch.
struct alignas(64) Trace {
  std::uint32_t pick[kStretch];          // chooses the action, where the step explores; else 0
  std::uint32_t outcome_draw[kStretch];  // chooses the outcome, where the step may slip; else 0
  float target[kStretch], value[kStretch], reward[kStretch];
  Lead padding[3];  // so that taken[1] begins a cache line
  // At step + 1, the node's Lead, with `next` and `reward` as they turned out.
  Lead taken[kStretch + 2];
  StepSet exploring, eventful;  // the eventful steps explore or may slip
  Step first;                   // of the stretch
  std::size_t open_steps;       // of the episode so far, before acceptance
  TableView table;
  QTable* owner;

  NodeId node_id(std::size_t step) const { return taken[step].next; }
};

template <typename Tag>
HWY_INLINE StepSet steps_of(Tag tag, hn::Mask<Tag> mask, std::size_t first) {
  StepSet bits = 0;
  hn::StoreMaskBits(tag, mask, reinterpret_cast<std::uint8_t*>(&bits));
  return bits << first;
}

HWY_INLINE void draw(Streams& streams, Trace& trace, std::size_t steps, Draw explore_limit,
                     Draw slip_limit) {
  const Unsigneds words;
  const Ints ints;
  StepSet exploiting = 0, steady = 0;
  for (std::size_t lane = 0; lane < kStreams; lane += hn::Lanes(words)) {
    auto a = hn::Load(words, streams.state[0] + lane), b = hn::Load(words, streams.state[1] + lane);
    auto c = hn::Load(words, streams.state[2] + lane), d = hn::Load(words, streams.state[3] + lane);
    // Stores the spread draws that are within the limit, and tells which were not.
    const auto draw_within = [&](Draw limit, std::uint32_t* out) HWY_ATTR {
      const auto drawn = hn::ShiftRight<1>(hn::Add(hn::RotateRight<25>(hn::Add(a, d)), a));
      const auto shifted = hn::ShiftLeft<9>(b);
      c = hn::Xor(c, a);
      d = hn::Xor(d, b);
      b = hn::Xor(b, c);
      a = hn::Xor(a, d);
      c = hn::Xor(c, shifted);
      d = hn::RotateRight<21>(d);
      const auto above =
          hn::RebindMask(words, hn::Gt(hn::BitCast(ints, drawn), hn::Set(ints, limit)));
      const auto even = hn::Mul(hn::Add(drawn, hn::Set(words, 1)), hn::Set(words, kGoldenRatio));
      hn::Store(hn::IfThenZeroElse(above, even), words, out);
      return above;
    };
    for (std::size_t first = 0; first < steps; first += kStreams) {
      const std::size_t step = first + lane;
      exploiting |= steps_of(words, draw_within(explore_limit, trace.pick + step), step);
      steady |= steps_of(words, draw_within(slip_limit, trace.outcome_draw + step), step);
    }
    hn::Store(a, words, streams.state[0] + lane);
    hn::Store(b, words, streams.state[1] + lane);
    hn::Store(c, words, streams.state[2] + lane);
    hn::Store(d, words, streams.state[3] + lane);
  }
  trace.exploring = ~exploiting;
  trace.eventful = ~(exploiting & steady);
}

// The position in the row of the action taken. No branch, since nothing could predict it.
HWY_INLINE std::uint32_t position_taken(const Node& node, std::uint32_t pick) {
  return (node.greedy & -static_cast<std::uint32_t>(pick == 0)) + one_of(node.count, pick);
}

// Completes a step whose outcome has no link yet. It looks everything up again, so that the hot
// loop need keep nothing in registers for it.
[[gnu::cold]] HWY_NOINLINE NodeId link_step(const Column* columns, Trace& trace, std::size_t step) {
  Node& node = trace.table.node(trace.node_id(step));
  const Outcome outcome = trace.table.sample(columns, node, position_taken(node, trace.pick[step]),
                                             trace.outcome_draw[step]);
  const NodeId next = trace.owner->follow(node, trace.first + step, outcome);
  if ((trace.eventful >> step) % 2 == 0) node.lead.next = next;
  return trace.taken[step + 1].next = next;
}

HWY_INLINE std::int64_t take_step(const Column* columns, Trace& trace, std::int64_t id,
                                  std::size_t step, StepSet bit) {
  const TableView& table = trace.table;
  const Node& node = table.node(id);
  Lead& taken = trace.taken[step + 1];
  std::int64_t next = node.lead.next;
  taken = node.lead;
  if (HWY_UNLIKELY((trace.eventful & bit) != 0)) {
    __builtin_prefetch(&table.link(node, 4));
    const Outcome outcome = table.sample(columns, node, position_taken(node, trace.pick[step]),
                                         trace.outcome_draw[step]);
    const Column& column = columns[outcome.column];
    taken.reward = column.reward[outcome.side];
    next = taken.next = table.link(node, column.link[outcome.side]);
  }
  return HWY_LIKELY(next != 0) ? next : link_step(columns, trace, step);
}

template <std::size_t kRuns>
HWY_NOINLINE void roll_out(const Column* columns, Trace* traces, std::size_t steps) {
  std::int64_t at[kRuns];
#pragma GCC unroll 8
  for (std::size_t run = 0; run < kRuns; ++run) at[run] = traces[run].node_id(0);
  StepSet bit = 1;
  for (std::size_t step = 0; step < steps; ++step, bit *= 2) {
#pragma GCC unroll 8
    for (std::size_t run = 0; run < kRuns; ++run) {
      at[run] = take_step(columns, traces[run], at[run], step, bit);
      if (kRuns > 4) __builtin_prefetch(&traces[run].table.node(at[run]));
    }
  }
  for (Trace& trace : std::span(traces, kRuns)) {
    trace.taken[steps + 1] = {trace.table.node(trace.node_id(steps)).lead.best, 0, 0, 0};
  }
}

// Finds the greedy action anew, and the exact runner-up.
HWY_INLINE void rescan(const Column* columns, TableView table, Node& node) {
  const Floats d;
  const Ints ints;
  const auto lowest = hn::Set(d, -std::numeric_limits<float>::infinity());
  const std::uint32_t count = node.count, incumbent = node.greedy;
  const float held = node.lead.best;
  float* const row = table.row(node);
  // The best of the others, and the best of those left without it.
  auto first = lowest, second = lowest;
  auto first_position = hn::Zero(ints);
  std::size_t i = 0;
  do {
    const auto position = hn::Add(hn::Iota(ints, 0), hn::Set(ints, static_cast<int>(i)));
    const auto counts = hn::AndNot(hn::Eq(position, hn::Set(ints, static_cast<int>(incumbent))),
                                   hn::Lt(position, hn::Set(ints, static_cast<int>(count))));
    const auto value = hn::IfThenElse(hn::RebindMask(d, counts), hn::LoadU(d, row + i), lowest);
    first_position =
        hn::IfThenElse(hn::RebindMask(ints, hn::Gt(value, first)), position, first_position);
    second = hn::Max(second, hn::Min(first, value));
    first = hn::Max(first, value);
    i += hn::Lanes(d);
  } while (i < count);
  const auto top = hn::MaxOfLanes(d, first);
  const auto leader =
      hn::MinOfLanes(ints, hn::IfThenElse(hn::RebindMask(ints, hn::Eq(first, top)), first_position,
                                          hn::Set(ints, std::numeric_limits<std::int32_t>::max())));
  const auto others =
      hn::IfThenElse(hn::RebindMask(d, hn::Eq(first_position, leader)), second, first);
  const float challenger = hn::GetLane(top);
  const float third = hn::GetLane(hn::MaxOfLanes(d, others));

  row[incumbent] = held;
  const std::uint32_t beaten = -static_cast<std::uint32_t>(challenger > held);
  node.greedy = incumbent ^ ((incumbent ^ hn::GetLane(leader)) & beaten);
  const Column& usual = columns[table.sample(columns, node, node.greedy, 0).column];
  node.lead = {std::max(held, challenger), std::max(third, std::min(held, challenger)),
               table.link(node, usual.link[0]), usual.reward[0]};
}

struct Leads {
  hn::Vec<Floats> best, runner_up, next, reward;
};

// On wide vectors this takes half the shuffles of LoadInterleaved4, and fewer for one field alone.
HWY_INLINE Leads load_leads(const Lead* leads) {
  const Floats d;
  const auto part = [&](std::size_t i)
                        HWY_ATTR { return hn::LoadU(d, &leads->best + i * hn::Lanes(d)); };
#if HWY_TARGET == HWY_SCALAR
  return {part(0), part(1), part(2), part(3)};
#else
  const auto even_low = hn::ConcatEven(d, part(1), part(0)),
             odd_low = hn::ConcatOdd(d, part(1), part(0));
  const auto even_high = hn::ConcatEven(d, part(3), part(2)),
             odd_high = hn::ConcatOdd(d, part(3), part(2));
  return {hn::ConcatEven(d, even_high, even_low), hn::ConcatEven(d, odd_high, odd_low),
          hn::ConcatOdd(d, even_high, even_low), hn::ConcatOdd(d, odd_high, odd_low)};
#endif
}

HWY_NOINLINE void update(const Column* columns, Trace& trace, std::size_t steps, float alpha,
                         float gamma, double* reward_at) {
  const Floats d;
  const Ints ints;
  const TableView table = trace.table;
  StepSet contested = 0, accepted = 0;
  for (std::size_t step = 0; step < steps; step += hn::Lanes(d)) {
    auto [best, runner_up, next, reward] = load_leads(&trace.taken[step + 1]);
    const auto ahead = load_leads(&trace.taken[step + 2]).best;
    reward = hn::IfThenElseZero(hn::FirstN(d, steps - step), reward);
    const auto target = hn::Add(reward, hn::Mul(hn::Set(d, gamma), ahead));
    auto value = hn::Add(best, hn::Mul(hn::Set(d, alpha), hn::Sub(target, best)));
    value = hn::IfThenZeroElse(hn::Lt(hn::Abs(value), hn::Set(d, kNegligibleQ)), value);
    hn::Store(value, d, trace.value + step);
    hn::Store(target, d, trace.target + step);
    hn::Store(reward, d, trace.reward + step);
    contested |= steps_of(d, hn::Lt(value, runner_up), step);
    accepted |= steps_of(ints, hn::Lt(hn::BitCast(ints, next), hn::Zero(ints)), step);
  }
  const StepSet real = ~StepSet{0} >> (kStretch - steps);
  trace.open_steps += std::popcount(~accepted & real);
  contested &= real;

  const hn::CappedTag<double, kStreams / 2> wide;
  const hn::Rebind<float, decltype(wide)> narrow;
  for (std::size_t step = 0; step < steps; step += hn::Lanes(wide)) {
    const auto earned = hn::PromoteTo(wide, hn::Load(narrow, trace.reward + step));
    hn::StoreU(hn::Add(hn::LoadU(wide, reward_at + step), earned), wide, reward_at + step);
  }
#pragma GCC unroll 8
  for (std::size_t step = 0; step < steps; ++step) {
    table.node(trace.node_id(step)).lead.best = trace.value[step];
  }
  // A detour's update belongs to the action that it took, so its node gets its best value back.
  for (StepSet rest = trace.exploring & real; rest != 0; rest &= rest - 1) {
    const int step = std::countr_zero(rest);
    Node& node = table.node(trace.node_id(step));
    const std::uint32_t position = position_taken(node, trace.pick[step]);
    if (position == node.greedy) continue;
    const Lead& before = trace.taken[step + 1];
    float& entry = table.row(node)[position];
    const float value = entry = updated(entry, trace.target[step], alpha);
    node.lead.best = before.best;
    node.lead.runner_up = std::max(before.runner_up, value);
    contested &= ~(StepSet{1} << step);
    contested |= static_cast<StepSet>(value > before.best) << step;
  }
  for (; contested != 0; contested &= contested - 1) {
    rescan(columns, table, table.node(trace.node_id(std::countr_zero(contested))));
  }
}

HWY_INLINE void roll_out_all(const Column* columns, std::span<Trace> traces, std::size_t steps) {
  std::size_t done = 0;
  for (; done + 8 <= traces.size(); done += 8) roll_out<8>(columns, &traces[done], steps);
  for (; done + 4 <= traces.size(); done += 4) roll_out<4>(columns, &traces[done], steps);
  for (; done + 2 <= traces.size(); done += 2) roll_out<2>(columns, &traces[done], steps);
  if (done < traces.size()) roll_out<1>(columns, &traces[done], steps);
}

// Each trace begins at its episode's first node, and is left at its last.
HWY_INLINE void play(const LearnModel& model, const Rates& rates, std::span<Run> runs,
                     std::span<Trace> traces, bool keep_path) {
  const Draw explore_limit = draw_limit(rates.explore);
  for (Trace& trace : traces) trace.open_steps = trace.node_id(0) > 0 ? 1 : 0;
  for (Step first = 0; first < model.horizon; first += kStretch) {
    const std::size_t steps = std::min<std::size_t>(kStretch, model.horizon - first);
    for (std::size_t i = 0; i < runs.size(); ++i) {
      traces[i].first = first;
      draw(runs[i].streams, traces[i], steps, explore_limit, model.slip_limit);
    }
    roll_out_all(model.columns, traces, steps);
    for (std::size_t i = 0; i < runs.size(); ++i) {
      Trace& trace = traces[i];
      update(model.columns, trace, steps, static_cast<float>(rates.alpha), rates.gamma,
             runs[i].reward_at + first);
      for (std::size_t step = 0; keep_path && step < steps; ++step) {
        runs[i].path[first + step] =
            trace.owner->key(trace.table.node(trace.node_id(step))).state();
      }
      trace.taken[0].next = trace.node_id(steps);
    }
  }
  for (std::size_t i = 0; i < runs.size(); ++i) ++runs[i].accepted_at[traces[i].open_steps];
}

void learn_runs(const LearnModel& model, Rates& rates, std::span<Run> runs,
                std::span<QTable> tables, std::uint64_t episodes) {
  Trace storage[kMostInterleaved];
  const std::span traces(storage, runs.size());
  for (std::size_t i = 0; i < runs.size(); ++i) {
    traces[i] = {.table = tables[i].view(), .owner = &tables[i]};
    traces[i].taken[0].next = tables[i].find(0, runs[i].begin_episode(model));
  }
  while (true) {
    play(model, rates, runs, traces, episodes == 1);
    rates.advance();
    if (--episodes == 0) break;
    for (std::size_t i = 0; i < runs.size(); ++i) {
      Node& last = traces[i].table.node(traces[i].node_id(0));
      NodeId first = last.lead.next;
      if (HWY_UNLIKELY(first == 0)) {
        runs[i].last = tables[i].key(last).state();
        first = tables[i].find(0, runs[i].begin_episode(model));
        if (!model.starts.draws()) last.lead.next = first;
      }
      traces[i].taken[0].next = first;
    }
  }
  for (std::size_t i = 0; i < runs.size(); ++i) {
    runs[i].last = tables[i].key(traces[i].table.node(traces[i].node_id(0))).state();
    runs[i].path[model.horizon] = runs[i].last;
  }
}

}  // namespace twirl::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace twirl::kernels {

HWY_EXPORT(learn_runs);

void learn(const LearnModel& model, Rates& rates, std::span<Run> runs, std::span<QTable> tables,
           std::uint64_t episodes) {
  if (episodes > 0) HWY_DYNAMIC_DISPATCH(learn_runs)(model, rates, runs, tables, episodes);
}

}  // namespace twirl::kernels
#endif
