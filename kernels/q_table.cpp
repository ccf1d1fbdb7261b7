#include "kernels/q_table.h"

#include <algorithm>
#include <cstring>
#include <limits>
#include <new>

namespace twirl::kernels {
namespace {

constexpr std::size_t kOverreadWords = 16;  // a row is read in whole vectors
constexpr std::uint32_t kFirstCapacity = 4;
constexpr NodeId kNodeUnits = sizeof(Node) / 8;
constexpr std::uint64_t kAddressable = (std::uint64_t{1} << 34U) - 4096;

// The link after the last stays 0, which sends outcomes that have none of their own to the index.
std::size_t link_count(std::uint32_t neighbours) { return std::min(neighbours, kMostLinks + 1); }

}  // namespace

// An index is at least three eighths full, and has left smaller ones behind that add up to it.
std::uint64_t QTable::body_bytes(std::uint32_t actions, std::uint32_t neighbours) {
  return 4 * (1 + link_count(neighbours) + 2 * std::size_t{actions}) + 6 * sizeof(Entry);
}

TableSize QTable::size_for(Step horizon, std::uint64_t states, std::uint64_t bodies) {
  const std::uint64_t empty = (horizon + 1) * (sizeof(LayerIndex) + kFirstCapacity * sizeof(Entry));
  return {std::min((states + 8) * sizeof(Node), kAddressable),
          std::min(bodies + empty + 256, kAddressable)};
}

QTable::QTable(const LearnModel& model, std::uint64_t seed, std::span<std::byte> nodes,
               std::span<std::byte> bodies)
    : model_(&model),
      seed_(seed),
      view_{nodes.data() + nodes.size() / 128 * 64,
            reinterpret_cast<std::uint32_t*>(bodies.data())},
      farthest_(static_cast<NodeId>(std::min(nodes.size() / 128 * 64, kAddressable) / 8) -
                kNodeUnits),
      index_begins_(std::min(bodies.size(), kAddressable) / 8 * 2),
      layers_(static_cast<LayerIndex*>(take_for_index((model.horizon + 1) * sizeof(LayerIndex)))) {}

Action QTable::action(const Node& node, std::uint32_t position) const {
  if (node.width < 0) return view_.actions(node)[position];
  return (node.first_column - model_->moves[key(node).state()].first_column) / node.width +
         position;
}

void* QTable::take_for_index(std::size_t bytes) {
  if (body_words_ + kOverreadWords + bytes / 4 > index_begins_) throw std::bad_alloc();
  index_begins_ -= bytes / 4;
  return std::memset(view_.bodies + index_begins_, 0, bytes);
}

QTable::Entry& QTable::LayerIndex::place_of(StateKey key) const {
  for (std::size_t i = one_of(capacity, spread(key.index()));; i = (i + 1) & (capacity - 1)) {
    if (entries[i].node == 0 || entries[i].key == key) return entries[i];
  }
}

void QTable::grow(LayerIndex& layer) {
  const std::span<const Entry> old(layer.entries, layer.capacity);
  layer.capacity = std::max(kFirstCapacity, 2 * layer.capacity);
  layer.entries = static_cast<Entry*>(take_for_index(layer.capacity * sizeof(Entry)));
  for (const Entry& entry : old) {
    if (entry.node != 0) layer.place_of(entry.key) = entry;
  }
}

NodeId QTable::find(Step step, StateKey key) {
  LayerIndex& layer = layers_[step];
  if (layer.size >= layer.capacity / 4 * 3) grow(layer);
  Entry& entry = layer.place_of(key);
  if (entry.node == 0) {
    entry = {key, make_node(step, key)};
    ++layer.size;
  }
  return entry.node;
}

NodeId QTable::follow(const Node& from, Step step, Outcome outcome) {
  const std::uint32_t link = model_->columns[outcome.column].link[outcome.side];
  if (view_.link(from, link) != 0) return view_.link(from, link);
  const bool latches = view_.key_and_latch(from) % 2 != 0;
  const NodeId next =
      find(step + 1, model_->arrival(step + 1, key(from).state(), outcome, latches));
  if (link < kMostLinks) view_.link(from, link) = next;
  return next;
}

NodeId QTable::make_node(Step step, StateKey key) {
  const LearnModel& model = *model_;
  const StateId state = key.state();
  const ChoiceId first = model.first_choice[state];
  const Action actions = step < model.horizon ? model.first_choice[state + 1] - first : 0;
  Ruling ruling{};
  std::size_t links = 0;
  Action count = 0, lowest = 0, highest = 0;
  if (actions > 0) {
    ruling = model.shield.rule(step, first, first + actions, key.latched());
    links = link_count(model.first_neighbour[state + 1] - model.first_neighbour[state]);
  }
  for (Action action = 0; action < actions; ++action) {
    if (!test_bit(ruling.row, first + action)) continue;
    if (count++ == 0) lowest = action;
    highest = action;
  }
  const bool scattered = count > 0 && highest - lowest >= count;

  const NodeId id = model.accepting[state] != 0 ? lowest_ -= kNodeUnits : highest_ += kNodeUnits;
  const std::size_t row = body_words_ + links + 1;
  const std::size_t end = row + (scattered ? 2 : 1) * std::size_t{count};
  if (std::abs(id) > farthest_ || end + kOverreadWords > index_begins_) throw std::bad_alloc();
  std::fill_n(view_.bodies + body_words_, links, 0);
  body_words_ = end;

  const Moves moves = model.moves[state];
  const auto width = static_cast<std::int32_t>(moves.width);
  Node& node = view_.node(id) = {{},
                                 moves.first_column + (scattered ? 0 : lowest * moves.width),
                                 scattered ? -width : width,
                                 static_cast<std::uint32_t>(row),
                                 0,
                                 static_cast<std::uint16_t>(count)};
  view_.key_and_latch(node) = 2 * key.index() + (ruling.latches ? 1 : 0);
  if (count == 0) return id;

  const FirstValues first_value(seed_, step, key);
  float* const values = view_.row(node);
  float best = -std::numeric_limits<float>::infinity(), runner_up = best;
  std::uint32_t position = 0, greedy = 0;
  for (Action action = lowest; action <= highest; ++action) {
    if (scattered) {
      if (!test_bit(ruling.row, first + action)) continue;
      view_.actions(node)[position] = action;
    }
    const float value = values[position] = first_value(action);
    greedy += (position++ - greedy) & -static_cast<std::uint32_t>(value > best);
    runner_up = std::max(runner_up, std::min(best, value));
    best = std::max(best, value);
  }
  node.greedy = greedy;
  node.lead = {best, runner_up, 0,
               model.columns[view_.sample(model.columns, node, greedy, 0).column].reward[0]};
  return id;
}

}  // namespace twirl::kernels
