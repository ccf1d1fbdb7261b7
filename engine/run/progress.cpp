#include "engine/run/progress.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>

namespace twirl {
namespace {

constexpr const char* kClearLine = "\r\033[K";

bool on_terminal() {
  const char* kind = std::getenv("TERM");
  return isatty(STDERR_FILENO) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

void draw_bar(double share, const std::string& status) {
  winsize window{};
  ioctl(STDERR_FILENO, TIOCGWINSZ, &window);
  const std::size_t columns = window.ws_col > 1 ? window.ws_col : 80;
  const std::size_t width = columns >= 100 ? 30 : 12;
  const std::string filled(static_cast<std::size_t>(share * static_cast<double>(width)), '#');
  const std::string line = fmt::format("[{:.<{}}] {}", filled, width, status);
  std::fprintf(stderr, "%s%s", kClearLine, line.substr(0, columns - 1).c_str());
}

}  // namespace

Progress::Progress(double steps, std::uint64_t runs, std::uint64_t runs_before, bool shown)
    : steps_(steps), runs_(runs + runs_before), runs_done_(runs_before) {
  if (shown) thread_ = std::thread(&Progress::show, this);
}

Progress::~Progress() {
  {
    const std::lock_guard lock(mutex_);
    ended_ = true;
  }
  wake_.notify_one();
  if (thread_.joinable()) thread_.join();
}

void Progress::show() {
  using std::chrono::milliseconds;
  const bool terminal = on_terminal();
  milliseconds pause(terminal ? 200 : 10'000);
  std::unique_lock lock(mutex_);
  while (!wake_.wait_for(lock, pause, [&] { return ended_; })) {
    if (terminal) {
      draw_bar(share(), status());
    } else {
      tell_user(status());
      pause = std::min(pause * 3 / 2, milliseconds(300'000));
    }
  }
  if (terminal) std::fputs(kClearLine, stderr);
}

double Progress::share() const { return std::min(1.0, static_cast<double>(steps_done_) / steps_); }

std::string Progress::status() const {
  const auto done = static_cast<double>(steps_done_);
  const double rate = done / stopwatch_.seconds();
  std::string text =
      fmt::format("{:3}%  {}/{} runs", static_cast<int>(100 * share()), runs_done_.load(), runs_);
  if (done > 0) {
    text += fmt::format("  {} steps/s  {} left", format_rate(rate),
                        format_duration(std::max(0.0, steps_ - done) / rate));
  }
  return text;
}

void tell_user(const std::string& message) {
  std::fprintf(stderr, "%s%s\n", on_terminal() ? kClearLine : "", message.c_str());
}

std::string format_duration(double seconds) {
  if (seconds < 60) return fmt::format("{:.{}f} s", seconds, seconds < 10 ? 2 : 0);
  if (seconds >= 2 * 86'400) return fmt::format("{:.0f} days", seconds / 86'400);
  const auto whole = static_cast<unsigned>(seconds);
  return whole < 3600 ? fmt::format("{} min {} s", whole / 60, whole % 60)
                      : fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

std::string format_rate(double per_second) {
  std::string_view unit;
  for (const char* larger : {"k", "M", "G", "T"}) {
    if (per_second < 999.5) break;
    per_second /= 1000;
    unit = larger;
  }
  return fmt::format("{:.3g}{}", per_second, unit);
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace twirl
