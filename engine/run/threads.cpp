#include "engine/run/threads.h"

#include <oneapi/tbb/global_control.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>

namespace twirl {

void on_threads(unsigned threads, const std::function<void()>& work) {
  if (threads == 1) return work();
  const tbb::global_control limit(tbb::global_control::max_allowed_parallelism, threads);
  tbb::task_arena arena(static_cast<int>(threads));
  arena.execute([&] {
    tbb::task_group group;
    for (unsigned thread = 1; thread < threads; ++thread) group.run(work);
    group.run_and_wait(work);
  });
}

}  // namespace twirl
