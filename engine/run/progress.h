#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <mutex>
#include <string>
#include <thread>

#include "engine/results/timing.h"

namespace twirl {

// While it lives, shows on standard error how far learning has come: a bar on a terminal, and
// otherwise a line at growing intervals. It can be told from any thread.
class Progress {
 public:
  Progress(double steps, std::uint64_t runs, std::uint64_t runs_before, bool shown);
  ~Progress();

  void add_steps(std::uint64_t steps) { steps_done_ += steps; }
  void add_runs(std::uint64_t runs) { runs_done_ += runs; }

 private:
  void show();
  double share() const;
  std::string status() const;

  double steps_;
  std::uint64_t runs_;
  std::atomic<std::uint64_t> steps_done_ = 0;
  std::atomic<std::uint64_t> runs_done_;
  Stopwatch stopwatch_;
  std::mutex mutex_;
  std::condition_variable wake_;
  bool ended_ = false;
  std::thread thread_;
};

// Prints a line on standard error, in place of the bar if there is one.
void tell_user(const std::string& message);

std::string format_duration(double seconds);  // "0.42 s", "3 min 5 s", "2 h 10 min"
std::string format_rate(double per_second);   // "1.2M", "350k"
std::string counted(std::uint64_t count, std::string_view noun);  // "1 run", "2 runs"

}  // namespace twirl
