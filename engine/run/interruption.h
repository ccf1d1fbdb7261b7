#pragma once

#include <csignal>
#include <functional>
#include <thread>
#include <utility>
#include <vector>

namespace twirl {

// While it lives, SIGINT, SIGTERM and SIGHUP call `last_words` on a thread of its own, whatever the
// others are in the middle of, and then end the process by that signal. One may live at a time.
class Interruption {
 public:
  explicit Interruption(std::function<void()> last_words);
  Interruption(const Interruption&) = delete;
  Interruption& operator=(const Interruption&) = delete;
  ~Interruption();

 private:
  std::vector<std::pair<int, struct sigaction>> earlier_;
  std::thread watcher_;
};

}  // namespace twirl
