// What the backup kernels share, once for each vector target: hence Highway's toggling guard.
#if defined(TWIRL_KERNELS_BACKUP_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef TWIRL_KERNELS_BACKUP_VECTORS_INL_H
#undef TWIRL_KERNELS_BACKUP_VECTORS_INL_H
#else
#define TWIRL_KERNELS_BACKUP_VECTORS_INL_H
#endif

#include <hwy/highway.h>

#include "kernels/backup_programs.h"

HWY_BEFORE_NAMESPACE();
namespace twirl::kernels::HWY_NAMESPACE {
namespace hn = hwy::HWY_NAMESPACE;

using Doubles = hn::CappedTag<double, kLanes>;
using Values = hn::Vec<Doubles>;

HWY_INLINE Values flush(Values value) {
  return hn::IfThenZeroElse(hn::Lt(hn::Abs(value), hn::Set(Doubles(), kNegligibleValue)), value);
}

}  // namespace twirl::kernels::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
