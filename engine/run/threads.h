#pragma once

#include <functional>

namespace twirl {

// Calls `work` once for each of `threads` oneTBB threads, this one among them, and waits for all.
// They may outnumber the cores.
void on_threads(unsigned threads, const std::function<void()>& work);

}  // namespace twirl
