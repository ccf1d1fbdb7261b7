#include "engine/base/work.h"

#include <utility>

namespace twirl {
namespace {

thread_local const WorkObserver* current_observer = nullptr;

}  // namespace

WorkObserver::WorkObserver(std::stop_token stop, Callback on_progress)
    : stop_(std::move(stop)),
      on_progress_(std::move(on_progress)),
      earlier_(std::exchange(current_observer, this)) {}

WorkObserver::~WorkObserver() { current_observer = earlier_; }

void report_work(const WorkProgress& progress) {
  const WorkObserver* const observer = current_observer;
  if (observer == nullptr) return;
  if (observer->on_progress_) observer->on_progress_(progress);
  if (observer->stop_.stop_requested()) throw Stopped();
}

}  // namespace twirl
