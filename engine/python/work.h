// One piece of long work, as seen by the thread that does it and the Python thread that watches.
#pragma once

#include <cstdint>
#include <mutex>
#include <stop_token>
#include <string>
#include <utility>
#include <vector>

#include "engine/base/cores.h"
#include "engine/base/work.h"
#include "engine/python/bindings.h"

namespace twirl::python {

class Work {
 public:
  explicit Work(unsigned threads) : threads_(threads) {}

  unsigned threads() const { return threads_; }  // 0 is every core allowed
  std::stop_token stop_token() const { return stop_.get_token(); }
  void stop() { stop_.request_stop(); }

  void set_progress(std::string_view stage, double share);
  std::pair<std::string, double> progress() const;
  void note(std::string text);
  void warn(const std::string& text) { note("warning: " + text); }
  std::vector<std::string> take_notes();

  // Calls `action` without the GIL. Its builds and inductions report here, and obey `stop`.
  auto compute(const auto& action) {
    const nb::gil_scoped_release release;
    const Cores cores(threads_);
    const WorkObserver observer(stop_token(), [this](const WorkProgress& work) {
      if (work.total > 0) set_progress(work.stage, static_cast<double>(work.done) / work.total);
    });
    return action();
  }

 private:
  unsigned threads_;
  std::stop_source stop_;
  mutable std::mutex mutex_;
  std::string stage_;
  double share_ = 0;
  std::vector<std::string> notes_;
};

// For text that may quote a file's name, which need not be UTF-8.
nb::str as_str(std::string_view text);
std::vector<nb::str> as_strs(const std::vector<std::string>& texts);

}  // namespace twirl::python
