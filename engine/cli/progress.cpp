#include "engine/cli/progress.h"

#include <fmt/core.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <string_view>
#include <utility>

namespace twirl::cli {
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

std::string status_of(const Progress& progress) {
  std::string text = fmt::format("{:3}%  ", static_cast<int>(100 * progress.share));
  if (progress.stage != "learning") {
    text += progress.stage;
    if (progress.part.empty()) return text;
    text += ": " + progress.part;
    if (progress.part_share > 0) text += fmt::format(" {:.0f}%", 100 * progress.part_share);
    return text;
  }
  text += fmt::format("{}/{} runs", progress.runs_done, progress.runs);
  if (progress.share > 0) {
    text += fmt::format("  {} steps/s  {} left",
                        format_rate(static_cast<double>(progress.steps) / progress.seconds),
                        format_duration(progress.seconds * (1 / progress.share - 1)));
  }
  return text;
}

}  // namespace

ProgressDisplay::ProgressDisplay() : terminal_(on_terminal()), pause_(terminal_ ? 0.15 : 10) {}

ProgressDisplay::~ProgressDisplay() {
  if (terminal_) std::fputs(kClearLine, stderr);
}

void ProgressDisplay::operator()(const Progress& progress) {
  constexpr double kLongestPause = 300;
  if (!is_due()) return;
  since_shown_ = {};
  if (terminal_) return draw_bar(progress.share, status_of(progress));
  tell_user(status_of(progress));
  pause_ = std::min(1.5 * pause_, kLongestPause);
}

WorkDisplay::WorkDisplay(std::string stage)
    : observer_({}, [this, stage = std::move(stage)](const WorkProgress& work) {
        if (!display_.is_due()) return;
        const double share = static_cast<double>(work.done) / static_cast<double>(work.total);
        display_({.stage = stage,
                  .share = work.total > 0 ? std::min(share, 1.0) : 0,
                  .part = std::string(work.stage)});
      }) {}

void tell_user(const std::string& message) {
  std::fprintf(stderr, "%s%s\n", on_terminal() ? kClearLine : "", message.c_str());
}

}  // namespace twirl::cli
