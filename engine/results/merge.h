#pragma once

#include <filesystem>
#include <vector>

#include "engine/results/output.h"

namespace twirl {

// Joins all the shards of a study, given in any order, into the file that one job would have
// written. Throws InputError that names each part that is missing, repeated or of another study.
Outcome merge_shards(const std::vector<std::filesystem::path>& parts,
                     const std::filesystem::path& output, bool force, const Notify& notify);

}  // namespace twirl
