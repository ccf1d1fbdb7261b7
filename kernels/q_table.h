// One run's Q table, which holds the visited states only. Each is a 32-byte node with a body:
//
//   key and latch flag | links to the nodes it has led to, last first
//                      | a Q value per allowed action | those actions, unless they are consecutive
//
// Nodes are packed apart from bodies, so that the greedy path stays within the TLB's reach. Links
// mean that the hash index is needed only when an outcome occurs for the first time.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "kernels/learn.h"

namespace twirl::kernels {

// In 8-byte units from the middle of the nodes' memory: negative if accepting, and 0 for no node.
using NodeId = std::int32_t;

// All that a greedy step with no slip reads.
struct alignas(16) Lead {
  float best;       // the greedy action's value; its entry in the row is stale
  float runner_up;  // at least the value of every other action
  NodeId next;      // where the greedy action most probably leads; in the last layer, the restart
  float reward;     // what that earns
};

struct alignas(32) Node {
  Lead lead;
  std::uint32_t first_column;  // of the first allowed action; if scattered, of action 0
  std::int32_t width;          // negated if the allowed actions are scattered
  std::uint32_t row;           // in 4-byte units into the bodies
  std::uint16_t greedy;        // a position in the row
  std::uint16_t count;         // of allowed actions
};

// The part of a table that the hot loop keeps in registers.
struct TableView {
  std::byte* nodes;
  std::uint32_t* bodies;

  Node& node(std::int64_t id) const { return *reinterpret_cast<Node*>(nodes + id * 8); }
  float* row(const Node& node) const { return reinterpret_cast<float*>(bodies + node.row); }
  Action* actions(const Node& node) const { return bodies + node.row + node.count; }
  std::uint32_t& key_and_latch(const Node& node) const { return bodies[node.row - 1]; }
  NodeId& link(const Node& node, std::size_t index) const {
    return *(reinterpret_cast<NodeId*>(bodies + node.row) - 2 - index);
  }

  Outcome sample(const Column* columns, const Node& node, std::uint32_t position,
                 std::uint32_t outcome_draw) const {
    std::int32_t width = node.width;
    if (width < 0) [[unlikely]] {
      width = -width;
      position = actions(node)[position];
    }
    return kernels::sample(columns, {node.first_column, static_cast<std::uint32_t>(width)},
                           position, outcome_draw);
  }
};

struct TableSize {
  std::uint64_t nodes = 0, bodies = 0;  // bytes
};

class QTable {
 public:
  // The most that one state's body and its part of the index take.
  static std::uint64_t body_bytes(std::uint32_t actions, std::uint32_t neighbours);
  // For so many states, with bodies of so many bytes; capped at what a table can address.
  static TableSize size_for(Step horizon, std::uint64_t states, std::uint64_t bodies);

  // The memory is 64-byte aligned and may hold anything. Nodes grow both ways from the middle of
  // theirs, so it should be twice TableSize::nodes. Using either up throws std::bad_alloc.
  QTable(const LearnModel& model, std::uint64_t seed, std::span<std::byte> nodes,
         std::span<std::byte> bodies);

  TableView view() const { return view_; }
  StateKey key(const Node& node) const {
    return StateKey::from_index(view_.key_and_latch(node) / 2);
  }
  const float* row(const Node& node) const { return view_.row(node); }
  Action action(const Node& node, std::uint32_t position) const;

  // These make the node if it is new.
  NodeId find(Step step, StateKey key);
  NodeId follow(const Node& from, Step step, Outcome outcome);

  template <typename Visit>
  void for_each_node(Step step, Visit visit) const {
    for (const Entry& entry : std::span(layers_[step].entries, layers_[step].capacity)) {
      if (entry.node != 0) visit(view_.node(entry.node));
    }
  }

 private:
  struct Entry {
    StateKey key;
    NodeId node;
  };
  struct LayerIndex {
    Entry* entries;
    std::uint32_t capacity, size;

    Entry& place_of(StateKey key) const;
  };

  void* take_for_index(std::size_t bytes);
  void grow(LayerIndex& layer);
  NodeId make_node(Step step, StateKey key);

  const LearnModel* model_;
  std::uint64_t seed_;
  TableView view_;
  NodeId lowest_ = 0, highest_ = 0, farthest_;
  // Bodies grow up from the bottom of their memory, and the index down from its top.
  std::size_t body_words_ = 0, index_begins_;
  LayerIndex* layers_;
};

}  // namespace twirl::kernels
