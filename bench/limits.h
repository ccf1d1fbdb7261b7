// What this processor can do at best, for the kernels to be measured against.
#pragma once

#include <cstdint>

namespace twirl::bench {

inline constexpr std::uint64_t kPeakOperations = 14'000'000;

// Does that many additions and multiplications of four doubles, all in registers and with none
// waiting for another. Returns a sum of the results.
double peak_arithmetic(double nearly_one);

}  // namespace twirl::bench
