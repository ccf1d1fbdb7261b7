#pragma once

#include <filesystem>
#include <vector>

namespace twirl {

// Throws InputError if an output is the input or another output, under any name or link. Empty
// paths are outputs that were not asked for.
void require_separate_files(const std::filesystem::path& input,
                            const std::vector<std::filesystem::path>& outputs);

}  // namespace twirl
