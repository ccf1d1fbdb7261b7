#include "engine/base/cores.h"

#include <gtest/gtest.h>
#include <omp.h>

#include <atomic>
#include <cstdlib>
#include <string>

namespace twirl {
namespace {

TEST(ThreadLimit, IsTheLowerOfOpenMpsTwoVariables) {
  EXPECT_EQ(thread_limit({}).threads, 0U);
  EXPECT_EQ(thread_limit({{"OMP_NUM_THREADS", "4,2"}}).threads, 4U);
  EXPECT_EQ(thread_limit({{"OMP_NUM_THREADS", "4"}, {"OMP_THREAD_LIMIT", "3"}}).variable,
            "OMP_THREAD_LIMIT");
  for (const char* nonsense : {"", "0", "-1", "many"}) {
    EXPECT_EQ(thread_limit({{"OMP_NUM_THREADS", nonsense}}).threads, 0U);
  }
}

// 0 if every OpenMP thread is free while a Cores lives, and this one is bound before and after.
int binding_faults(std::size_t processors) {
  std::atomic<int> faults = 0;
  const auto expect = [&](std::size_t own) { faults += affinity().size() == own ? 0 : 1; };
#pragma omp parallel num_threads(2)
  expect(1);
  {
    const Cores cores(3);
#pragma omp parallel
    expect(processors);
  }
  expect(1);
  return faults + (allowed_processors().size() == processors ? 0 : 1);
}

// The variables count only as OpenMP loads, and this style of death test starts the program anew.
TEST(CoresDeathTest, UndoOpenMpBindingWhileTheyLive) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  setenv("TWIRL_TEST_PROCESSORS", std::to_string(affinity().size()).c_str(), 0);
  setenv("OMP_PROC_BIND", "true", 1);
  setenv("OMP_PLACES", "threads", 1);
  const std::size_t processors =
      whole_number(process_environment(), "TWIRL_TEST_PROCESSORS").value_or(0);
  EXPECT_EXIT(std::_Exit(binding_faults(processors)), ::testing::ExitedWithCode(0), "");
  unsetenv("OMP_PROC_BIND");
  unsetenv("OMP_PLACES");
}

}  // namespace
}  // namespace twirl
