// Starts threads, and says why where the system refuses one.
#pragma once

#include <system_error>
#include <thread>
#include <utility>

namespace twirl {

std::size_t default_stack_bytes();

// InputError, with the amounts, if its stack does not fit in memory; otherwise std::runtime_error.
[[noreturn]] void throw_thread_refused(const std::exception& error, std::size_t stack_bytes);

template <typename Thread, typename... Arguments>
Thread start_thread(Arguments&&... arguments) {
  try {
    return Thread(std::forward<Arguments>(arguments)...);
  } catch (const std::system_error& error) {
    throw_thread_refused(error, default_stack_bytes());
  }
}

}  // namespace twirl
