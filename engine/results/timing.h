#pragma once

#include "engine/results/h5.h"
#include "engine/schedule/timing.h"

namespace twirl {

// As scalar datasets of `group`.
void write_timing(const h5::Group& group, const Timing& timing);
Timing read_timing(const h5::Group& group);

// Counts in another shard: seconds and counts add up, and the memory is the greater.
void add_part(Timing& whole, const Timing& part);

}  // namespace twirl
