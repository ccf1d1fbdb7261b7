#include "engine/base/work.h"

#include <gtest/gtest.h>

#include <chrono>
#include <thread>
#include <vector>

#include "engine/base/parallel.h"

namespace twirl {
namespace {

TEST(Work, IsObservedByTheLatestObserverOfItsOwnThread) {
  std::vector<std::uint64_t> seen;
  std::stop_source source;
  const WorkObserver outer(source.get_token(),
                           [&](const WorkProgress& progress) { seen.push_back(progress.done); });
  report_work({"test", 1, 5});
  std::thread([] { report_work({"test", 2, 5}); }).join();
  source.request_stop();
  {
    const WorkObserver inner({});
    report_work({"test", 3, 5});
  }
  EXPECT_THROW(with_threads(2, [] { report_work({"test", 4, 5}); }), Stopped);
  EXPECT_EQ(seen, (std::vector<std::uint64_t>{1, 4}));
}

TEST(Parallel, EachLoopRunsEveryTaskOnceBeforeItEnds) {
  with_threads(4, [] {
    for (std::size_t loop = 0; loop < 2000; ++loop) {
      std::vector<int> calls(loop % 37);
      parallel_for(calls.size(),
                   [&](std::size_t i) { parallel_for(2, [&](std::size_t) { ++calls[i]; }); });
      ASSERT_EQ(calls, std::vector<int>(calls.size(), 2));
    }
  });
}

TEST(Parallel, ATasksOwnLoopsStayOnItsThreadHoweverFewTheTasks) {
  const auto task = [](std::size_t) {
    const auto owner = std::this_thread::get_id();
    parallel_for(8, [&](std::size_t) {
      // Long enough for another thread to take a share.
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
      EXPECT_EQ(std::this_thread::get_id(), owner);
    });
  };
  with_threads(4, [&] {
    for (const std::size_t tasks : {1, 2, 5}) parallel_for(tasks, task);
  });
}

TEST(Parallel, LoopsStayOnTheCallingThreadUnlessThreadsStandBy) {
  const auto caller = std::this_thread::get_id();
  const auto loop = [&] {
    parallel_for(100000, [&](std::size_t) { EXPECT_EQ(std::this_thread::get_id(), caller); });
  };
  loop();
  with_threads(1, [&] { with_threads(2, loop); });
}

}  // namespace
}  // namespace twirl
