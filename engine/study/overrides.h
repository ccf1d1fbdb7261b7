// Changes to a study's document, from the command line or from a program.
#pragma once

#include <string>

#include "engine/study/document.h"

namespace twirl {

// Applies "section.key=value".
void apply_override(Node& root, const std::string& assignment);

// The document that gives these keys. Faults in it are blamed on `name`.
Node document_of(const std::string& name, const KeyValues& settings);

}  // namespace twirl
