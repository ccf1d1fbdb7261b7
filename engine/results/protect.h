// What is checked before a file of text is written. AtomicFile does the writing.
#pragma once

#include <filesystem>
#include <string>
#include <vector>

namespace twirl {

// Throws InputError if an output is one of the inputs or another output, under any name or link; if
// its name promises a picture; or, unless `force`, if it would replace a result file or a study.
// "-" is standard output, and an empty name is an output that was not asked for.
void protect_outputs(const std::vector<std::string>& outputs,
                     const std::vector<std::filesystem::path>& inputs, bool force);

}  // namespace twirl
