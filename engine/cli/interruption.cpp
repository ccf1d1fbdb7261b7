#include "engine/cli/interruption.h"

#include <semaphore.h>

#include <atomic>
#include <cstdio>
#include <cstdlib>

#include "engine/base/thread.h"

namespace twirl::cli {
namespace {

// A handler may do little more than post a semaphore.
sem_t watcher_wakes;
std::atomic<int> caught_signal = 0;
std::atomic<bool> work_has_ended = false;

void note_signal(int number) {
  caught_signal = number;
  sem_post(&watcher_wakes);
}

}  // namespace

Interruption::Interruption(std::chrono::seconds patience) {
  sem_init(&watcher_wakes, 0, 0);
  watcher_ = start_thread<std::thread>([this, patience] {
    while (sem_wait(&watcher_wakes) != 0) continue;
    const int number = caught_signal;
    if (number == 0) return;
    stop_.request_stop();
    const auto deadline = std::chrono::steady_clock::now() + patience;
    while (!work_has_ended && std::chrono::steady_clock::now() < deadline) {
      std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    std::fflush(stdout);
    std::signal(number, SIG_DFL);
    std::raise(number);
    std::_Exit(128 + number);  // a container's first process is immune to the signal
  });
  for (const int number : {SIGINT, SIGTERM, SIGHUP}) {
    struct sigaction earlier = {};
    sigaction(number, nullptr, &earlier);
    if (number == SIGHUP && earlier.sa_handler == SIG_IGN) continue;  // under nohup
    struct sigaction action = {};
    action.sa_handler = note_signal;
    action.sa_flags = SA_RESTART;
    sigaction(number, &action, nullptr);
    earlier_.emplace_back(number, earlier);
  }
}

Interruption::~Interruption() {
  for (const auto& [number, earlier] : earlier_) sigaction(number, &earlier, nullptr);
  work_has_ended = true;
  sem_post(&watcher_wakes);
  watcher_.join();
}

}  // namespace twirl::cli
