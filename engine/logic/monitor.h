// Verdicts on whole words. They need no automaton, so no formula is too large for them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <optional>
#include <span>

#include "engine/logic/formula.h"

namespace twirl {

// The least j where word[0..j] satisfies the formula, if nothing avoided occurs up to j. Time is
// linear in the word and the formula.
std::optional<std::size_t> accepting_index(const Formula& formula, Deadlines deadlines,
                                           std::span<const Symbol> word);

// The relaxation of a word that is accepted without finishing any window, however early they close.
inline constexpr std::int64_t kUnboundedRelaxation = std::numeric_limits<std::int64_t>::min();

// The least slack with which the word is accepted under strict deadlines, whatever the formula's
// own.
std::optional<std::int64_t> relaxation(const Formula& formula, std::span<const Symbol> word);

// Whether a symbol makes a one-symbol node true.
bool holds(std::span<const FormulaNode> nodes, std::uint32_t index, const Symbol& symbol);

}  // namespace twirl
