// The library's Situation and the engine's Position, each from the other.
#pragma once

#include <twirl/twirl.h>

#include "engine/env/environment.h"

namespace twirl {

Situation situation_at(const Product& product, Position at);

// Throws InputError if no episode can be there.
Position position_of(const Product& product, const Situation& situation);

void list_actions(const ActionSet& allowed, std::vector<Action>& actions);  // replaces them

}  // namespace twirl
