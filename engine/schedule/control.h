// How a front end follows long work, and stops it.
#pragma once

#include <cstdint>
#include <functional>
#include <stop_token>
#include <string>
#include <string_view>

namespace twirl {

struct Progress {
  std::string stage;   // "preparing", "figures", "learning" or "writing"
  double share = 0;    // of the stage, 0 to 1
  double seconds = 0;  // since the stage began
  std::string part;    // the build or induction under way, if any
  double part_share = 0;
  std::uint64_t runs_done = 0;  // with those of earlier sittings
  std::uint64_t runs = 0;
  std::uint64_t steps = 0;  // of learning, in this sitting
};

// Takes one message for the user, without a final newline.
using Notify = std::function<void(const std::string&)>;

// The callbacks may come from any thread, but never two at once. If one throws, the work stops and
// throws the same.
struct Control {
  std::stop_token stop;
  std::function<void(const Progress&)> progress;  // as a stage begins, and ten times a second
  Notify notify;
};

// What each process may use. 0 is its share of what the job was given.
struct Resources {
  unsigned threads = 0;
  std::uint64_t memory = 0;  // bytes
};

std::string format_duration(double seconds);  // "0.42 s", "3 min 5 s", "2 h 10 min"
std::string format_rate(double per_second);   // "1.2M", "350k"
std::string counted(std::uint64_t count, std::string_view noun);  // "1 run", "2 runs"

}  // namespace twirl
