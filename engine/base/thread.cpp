#include "engine/base/thread.h"

#include <fmt/format.h>
#include <pthread.h>

#include <stdexcept>

#include "engine/base/error.h"
#include "engine/base/machine.h"

namespace twirl {

void throw_thread_refused(const std::system_error& error) {
  std::size_t stack = 0, guard = 0;
  if (pthread_attr_t defaults; pthread_getattr_default_np(&defaults) == 0) {
    pthread_attr_getstacksize(&defaults, &stack);
    pthread_attr_getguardsize(&defaults, &guard);
    pthread_attr_destroy(&defaults);
  }
  if (const auto left = address_space_left(); left && *left < stack + guard) {
    throw InputError(fmt::format(
        "a thread's stack needs {} of memory, but only {} is left; give the job more, or use a "
        "smaller world, fewer threads or a lower `ulimit -s`",
        format_bytes(stack), format_bytes(*left)));
  }
  throw std::runtime_error(fmt::format(
      "cannot start a thread: {}; use fewer threads, or raise `ulimit -u`", error.what()));
}

}  // namespace twirl
