// How long builds and inductions report their progress, and how they are stopped.
#pragma once

#include <cstdint>
#include <exception>
#include <functional>
#include <stop_token>
#include <string_view>

namespace twirl {

struct WorkProgress {
  std::string_view stage;   // a string literal for users to read, such as "exact figures"
  std::uint64_t done = 0;   // starts again with each pass of the stage
  std::uint64_t total = 0;  // 0 if it is not known
};

// Thrown out of work whose observer asked for a stop. Nothing half-built is kept.
class Stopped : public std::exception {
 public:
  const char* what() const noexcept override { return "stopped"; }
};

// While it lives, it observes the work that its own thread starts, in place of any earlier
// observer. The callback runs on that thread, as often as once a layer, and may throw.
class WorkObserver {
 public:
  using Callback = std::function<void(const WorkProgress&)>;

  explicit WorkObserver(std::stop_token stop, Callback on_progress = {});
  ~WorkObserver();
  WorkObserver(const WorkObserver&) = delete;
  WorkObserver& operator=(const WorkObserver&) = delete;

 private:
  friend void report_work(const WorkProgress& progress);

  std::stop_token stop_;
  Callback on_progress_;
  const WorkObserver* earlier_;
};

// Tells this thread's observer, if it has one, and throws Stopped if that asks for a stop.
void report_work(const WorkProgress& progress);

}  // namespace twirl
