#pragma once

namespace twirl {

// The least chance of the safer of two policies, which accept with these probabilities, at which
// the pair meets `target`; 1 if none does. It errs upwards by what ties and rounding can lose.
inline double mixing_weight(double safer, double other, double target) {
  constexpr double kMargin = 2e-10;
  if (target == 0) return 0;
  target += kMargin;
  if (other >= target) return 0;
  return safer <= target ? 1 : (target - other) / (safer - other);
}

}  // namespace twirl
