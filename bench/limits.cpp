#include "bench/limits.h"

namespace twirl::bench {

double peak_arithmetic(double nearly_one) {
  using Vector [[gnu::vector_size(32)]] = double;
  constexpr int kChains = 7;  // of each kind: with the operand, they fill 15 of 16 registers
  const Vector operand = Vector{} + nearly_one;
  Vector sums[kChains], products[kChains];
  for (int i = 0; i < kChains; ++i) sums[i] = products[i] = operand + static_cast<double>(i);
  for (std::uint64_t done = 0; done < kPeakOperations; done += 2 * kChains) {
#pragma GCC unroll 7
    for (int i = 0; i < kChains; ++i) {
      sums[i] += operand;
      products[i] *= operand;
    }
  }
  Vector total{};
  for (int i = 0; i < kChains; ++i) total += sums[i] + products[i];
  return total[0] + total[1] + total[2] + total[3];
}

}  // namespace twirl::bench
