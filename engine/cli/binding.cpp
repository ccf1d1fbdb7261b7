// OpenMP's runtime reads its binding variables as it loads, before main(), and binds this thread to
// one place. It would bind each rank's threads to the same places too, and threads that OpenMP does
// not start would all inherit the first. So the program hides those variables before any library
// is initialised, and leaves binding to the launcher.
#include <string_view>

namespace twirl::cli {
namespace {

bool binds_threads(std::string_view entry) {
  return entry.starts_with("OMP_PROC_BIND=") || entry.starts_with("OMP_PLACES=") ||
         entry.starts_with("GOMP_CPU_AFFINITY=") || entry.starts_with("KMP_AFFINITY=");
}

// The C library has not yet set `environ`, but will set it to this array.
void hide_binding(int /*argc*/, char** /*argv*/, char** environment) {
  char** kept = environment;
  for (char** entry = environment; *entry != nullptr; ++entry) {
    if (!binds_threads(*entry)) *kept++ = *entry;
  }
  *kept = nullptr;
}

[[gnu::used, gnu::section(".preinit_array")]] void (*binding_hook)(int, char**,
                                                                   char**) = hide_binding;

}  // namespace
}  // namespace twirl::cli
