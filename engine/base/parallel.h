// Parallel loops for work that comes in thousands of short steps, such as an induction's layers.
//
// An OpenMP loop ends when every thread has arrived, and spins until then, so one thread that loses
// its core holds up the rest. A loop here ends when its tasks are done, whoever did them, and a
// thread that has to wait soon sleeps, which frees a core for the one that it waits for.
#pragma once

#include <cstddef>
#include <functional>

namespace twirl {

// Runs `work` on this thread, while up to `most_threads` - 1 of OpenMP's other threads stand by for
// its calls of parallel_for. It adds no threads inside another call of its own, or a parallel
// region, so with_threads(1, work) keeps all of work's inductions on this thread.
void with_threads(std::size_t most_threads, const std::function<void()>& work);

// Calls task(0) to task(count - 1), which must not throw. Outside with_threads, and inside another
// loop's task, they all run on the calling thread.
void parallel_for(std::size_t count, const std::function<void(std::size_t)>& task);

}  // namespace twirl
