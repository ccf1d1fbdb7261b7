#pragma once

#include <chrono>
#include <csignal>
#include <stop_token>
#include <thread>
#include <utility>
#include <vector>

namespace twirl::cli {

// While it lives, SIGINT, SIGTERM and SIGHUP request a stop. The process then ends by that signal
// when this is destroyed, or after `patience` if that comes first. One may live at a time.
class Interruption {
 public:
  explicit Interruption(std::chrono::seconds patience);
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

  std::stop_token stop_token() const { return stop_.get_token(); }

 private:
  std::stop_source stop_;
  std::vector<std::pair<int, struct sigaction>> earlier_;
  std::thread watcher_;
};

}  // namespace twirl::cli
