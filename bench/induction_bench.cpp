// One backward induction: the greatest probability of acceptance within the horizon.
#include "bench/harness.h"
#include "engine/verify/induction.h"
#include "kernels/targets.h"

namespace twirl::bench {
namespace {

using Kernel = void (Dynamics::*)(const kernels::Backup&) const;

std::vector<double> induct(const Dynamics& dynamics, Kernel kernel, Step horizon) {
  TwoLayers value(acceptance(dynamics.product()));
  for (Step step = 0; step < horizon; ++step) {
    (dynamics.*kernel)({.next = value.current.data(), .value = value.spare.data()});
    value.current.swap(value.spare);
  }
  return value.current;
}

Body inducting(Kernel kernel, Kernel check) {
  return [=](benchmark::State& state, Loaded& loaded) {
    const Product& product = *loaded.stages.product(0);
    const Step horizon = loaded.configuration.horizon;
    const Dynamics truth(product);
    std::vector<double> value;
    while (state.KeepRunning()) value = induct(truth, kernel, horizon);
    state.counters["horizon"] = horizon;
    state.counters["probability"] = from_start(product, value);
    per_second(state, "states", static_cast<double>(product.states()) * horizon);
    per_second(state, "transitions", static_cast<double>(product.transitions()) * horizon);
    // The reference is slow, so on a large model the two are compared over fewer layers.
    const Step compared = std::min<Step>(horizon, 1 + 1'000'000'000 / product.transitions());
    verify(state, induct(truth, kernel, compared) == induct(truth, check, compared),
           "the tuned and reference values differ");
  };
}

// What is paid once, before any number of inductions.
void lay_out(benchmark::State& state, Loaded& loaded) {
  const Product& product = *loaded.stages.product(0);
  std::optional<Dynamics> truth;
  while (state.KeepRunning()) truth.emplace(product);
  per_second(state, "transitions", product.transitions());
  verify(state,
         induct(*truth, &Dynamics::back_up, 3) == induct(*truth, &Dynamics::back_up_reference, 3),
         "the layout gives wrong values");
}

void register_inductions(const Workload& workload) {
  add("layout", workload, lay_out);
  add("reference", workload, inducting(&Dynamics::back_up_reference, &Dynamics::back_up));
  for (const unsigned threads : thread_counts()) {
    for (const std::string& target : kernels::vector_targets()) {
      add("tuned", workload, inducting(&Dynamics::back_up, &Dynamics::back_up_reference), threads,
          target);
    }
  }
}

}  // namespace
}  // namespace twirl::bench

int main(int argc, char** argv) {
  using namespace twirl::bench;
  std::vector workloads{paper_case(), shipped("map64"), shipped("random-mdp")};
  return run(argc, argv, workloads, register_inductions);
}
