#pragma once

#include <atomic>
#include <exception>
#include <mutex>

namespace twirl {

// The first exception on any of a job's threads. The others see it and stop.
class Failure {
 public:
  void capture(const auto& work) noexcept {
    try {
      work();
    } catch (...) {
      const std::lock_guard lock(mutex_);
      if (!happened_) error_ = std::current_exception();
      happened_ = true;
    }
  }

  bool happened() const { return happened_; }

  void rethrow() const {
    if (happened_) std::rethrow_exception(error_);
  }

 private:
  std::mutex mutex_;
  std::exception_ptr error_;
  std::atomic<bool> happened_ = false;
};

}  // namespace twirl
