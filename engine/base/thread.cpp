#include "engine/base/thread.h"

#include <fmt/format.h>
#include <pthread.h>

#include <stdexcept>

#include "engine/base/error.h"
#include "engine/base/machine.h"

namespace twirl {

std::size_t default_stack_bytes() {
  std::size_t bytes = 0;
  if (pthread_attr_t defaults; pthread_getattr_default_np(&defaults) == 0) {
    pthread_attr_getstacksize(&defaults, &bytes);
    pthread_attr_destroy(&defaults);
  }
  return bytes;
}

void throw_thread_refused(const std::exception& error, std::size_t stack_bytes) {
  constexpr std::size_t kGuardPage = 64U << 10U;  // at its largest
  if (const auto left = address_space_left(); left && *left < stack_bytes + kGuardPage) {
    throw InputError(fmt::format(
        "a thread's stack needs {} of memory, but only {} is left; give the job more, or use a "
        "smaller world or fewer threads",
        format_bytes(stack_bytes), format_bytes(*left)));
  }
  throw std::runtime_error(fmt::format(
      "cannot start a thread: {}; use fewer threads, or raise `ulimit -u`", error.what()));
}

}  // namespace twirl
