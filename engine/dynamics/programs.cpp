#include "engine/dynamics/programs.h"

#include <algorithm>
#include <span>

#include "engine/product/shapes.h"

namespace twirl {
namespace {

using kernels::DynamicsKind;

class ProgramWriter {
 public:
  ProgramWriter(const Product& product, const kernels::CsrModel& model, Sums sums, Programs& out)
      : product_(product), world_(*product.world), model_(model), sums_(sums), out_(out) {}

  void add(StateId world_state) {
    const ChoiceId first = world_.first_choice[world_state];
    const ChoiceId end = world_.first_choice[world_state + 1];
    const bool sharing = model_.uncertain || sums_ == Sums::factored;
    const auto shared = sharing ? common_slots(first, end) : std::span<const std::uint32_t>();
    kernels::Program program{.first_row = static_cast<std::uint32_t>(out_.rows.size()),
                             .actions = end - first,
                             .first_shared = static_cast<std::uint32_t>(out_.shared_slots.size()),
                             .shared = static_cast<std::uint32_t>(shared.size()),
                             .width = 1};
    out_.shared_slots.insert(out_.shared_slots.end(), shared.begin(), shared.end());
    for (ChoiceId choice = first; choice < end; ++choice) {
      program.width = std::max(program.width, out_.rows.emplace_back(row_of(choice, shared)).terms);
    }
    if (program.width > kernels::kWidestProgram) program.width = 0;
    for (Action action = 0; action < program.actions; ++action) {
      add_terms(first + action, program.width, out_.rows[program.first_row + action]);
    }
    out_.programs.push_back(program);
  }

 private:
  template <typename T>
  std::span<const T> of_choice(const T* column, ChoiceId choice) const {
    return {column + world_.first_transition[choice], column + world_.first_transition[choice + 1]};
  }
  std::span<const std::uint32_t> slots(ChoiceId choice) const {
    return of_choice(product_.slot.data(), choice);
  }

  // The successors of most choices, by Boyer and Moore's vote. Empty if sharing would save nothing.
  std::span<const std::uint32_t> common_slots(ChoiceId first, ChoiceId end) const {
    std::span<const std::uint32_t> leader;
    int lead = 0;
    for (ChoiceId choice = first; choice < end; ++choice) {
      if (slots(choice).size() < 2) continue;
      if (lead == 0) leader = slots(choice);
      lead += std::ranges::equal(leader, slots(choice)) ? 1 : -1;
    }
    int users = 0;
    for (ChoiceId choice = first; choice < end && users < 2; ++choice) {
      if (std::ranges::equal(leader, slots(choice))) ++users;
    }
    return users < 2 ? std::span<const std::uint32_t>() : leader;
  }

  bool is_term(const kernels::ProgramRow& row, double weight) const {
    if (out_.kind == DynamicsKind::bounded) return true;
    return out_.kind == DynamicsKind::interval ? weight > 0 : !row.shares || weight > row.floor;
  }

  kernels::ProgramRow row_of(ChoiceId choice, std::span<const std::uint32_t> shared) const {
    const auto weights = of_choice(model_.lower, choice);
    kernels::ProgramRow row{.shares = std::ranges::equal(slots(choice), shared)};
    if (row.shares && !model_.uncertain) row.floor = std::ranges::min(weights);
    double assigned = 0;
    for (const double weight : weights) {
      assigned += weight;
      if (is_term(row, weight)) ++row.terms;
    }
    if (model_.uncertain) row.rest = std::max(0.0, 1 - assigned);
    return row;
  }

  void add_terms(ChoiceId choice, std::uint32_t width, kernels::ProgramRow& row) {
    const TransitionId begin = world_.first_transition[choice];
    const TransitionId end = world_.first_transition[choice + 1];
    row.first_term = out_.terms.size();
    for (TransitionId i = begin; i < end; ++i) {
      if (!is_term(row, model_.lower[i])) continue;
      out_.terms.push_back({model_.lower[i] - row.floor, product_.slot[i]});
      if (model_.upper != nullptr) out_.room.push_back(model_.upper[i] - model_.lower[i]);
    }
    row.terms = std::max({row.terms, width, 1U});
    out_.terms.resize(row.first_term + row.terms, {0, product_.slot[begin]});
    if (model_.upper != nullptr) out_.room.resize(out_.terms.size());
    for (TransitionId i = begin; i < end && !row.shares; ++i) {
      if (is_term(row, model_.lower[i])) continue;
      out_.terms.push_back({0, product_.slot[i]});
      ++row.unweighted;
    }
  }

  const Product& product_;
  const World& world_;
  const kernels::CsrModel& model_;
  Sums sums_;
  Programs& out_;
};

}  // namespace

Programs write_programs(const Product& product, const kernels::CsrModel& model, Sums sums) {
  Programs result;
  std::vector columns{std::span(model.lower, product.world->transitions())};
  if (model.uncertain) result.kind = DynamicsKind::interval;
  if (model.upper != nullptr) {
    result.kind = DynamicsKind::bounded;
    columns.emplace_back(model.upper, product.world->transitions());
  }
  // Shapes are numbered in order of first use.
  const std::vector<std::uint32_t> shapes = classify_shapes(product, columns);
  result.of_world_state.assign(product.world->states(), kNone);
  ProgramWriter writer(product, model, sums, result);
  for (StateId state = 0; state < product.states(); ++state) {
    if (shapes[state] == result.programs.size()) writer.add(product.world_state[state]);
    result.of_world_state[product.world_state[state]] = shapes[state];
  }
  return result;
}

}  // namespace twirl
