#include "engine/results/presence.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <fstream>
#include <mutex>
#include <random>
#include <sstream>
#include <utility>

#include "engine/base/atomic_file.h"
#include "engine/base/machine.h"
#include "engine/base/thread.h"

namespace twirl {
namespace {

namespace fs = std::filesystem;

constexpr std::chrono::seconds kBeat(1);
constexpr std::chrono::seconds kWatch(3);
constexpr std::chrono::seconds kLongSilent(60);  // allows for clocks that differ

// From a name "MACHINE-PROCESS-STARTED-RANDOM.job".
struct Owner {
  explicit Owner(const fs::path& file) {
    std::string name = file.stem().string();
    std::ranges::replace(name, '-', ' ');
    std::istringstream(name) >> machine >> process >> started;
  }

  bool is_local() const { return machine == machine_id(); }
  bool runs() const {
    const std::optional<ProcessStatus> status = process_status(process);
    return status && status->started == started;
  }

  std::string machine;
  int process = 0;
  std::uint64_t started = 0;
};

// Closing is what sends a write to a network file system's server. Returns an error number.
int write_beat(const fs::path& file, std::uint64_t beat) {
  const int descriptor = open(file.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, 0666);
  if (descriptor < 0) return errno;
  const std::string line = fmt::format("{} {}\n", host_name(), beat);
  const int error = write(descriptor, line.data(), line.size()) < 0 ? errno : 0;
  close(descriptor);
  return error;
}

}  // namespace

Presence::Presence(fs::path folder)
    : folder_(std::move(folder)),
      file_(folder_ / fmt::format("{}-{}-{}-{:08x}.job", machine_id(), getpid(),
                                  process_status(getpid()).value_or(ProcessStatus{}).started,
                                  std::random_device()())) {
  if (const int error = write_beat(file_, 0); error != 0) {
    unlink(file_.c_str());
    throw_write_error(folder_, error);
  }
  beater_ = start_thread<std::jthread>([this](const std::stop_token& ended) {
    std::mutex own;
    std::condition_variable_any wake;
    std::unique_lock lock(own);
    const auto has_ended = [&] { return ended.stop_requested(); };
    for (std::uint64_t beat = 1; !wake.wait_for(lock, ended, kBeat, has_ended); ++beat) {
      try {
        write_beat(file_, beat);
      } catch (const std::bad_alloc&) {
        continue;  // the job's own threads will say so
      }
    }
  });
}

Presence::~Presence() {
  beater_ = {};
  unlink(file_.c_str());
}

Presence::Files Presence::others() const {
  Files files;
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder_, ignored)) {
    if (entry.path().extension() != ".job" || entry.path() == file_) continue;
    if (std::ifstream file(entry.path()); file) std::getline(file, files[entry.path()]);
  }
  return files;
}

std::optional<std::string> Presence::living_among(const Files& files) const {
  for (const auto& [file, line] : files) {
    const Owner owner(file);
    const auto before = silent_.find(file);
    if (owner.is_local() ? owner.runs() : before == silent_.end() || before->second != line) {
      return line.substr(0, line.find(' '));
    }
  }
  return std::nullopt;
}

void Presence::remove_remains(const fs::path& file) const {
  const std::string prefix = temporary_prefix(Owner(file).process);
  std::error_code ignored;
  for (const auto& entry : fs::directory_iterator(folder_, ignored)) {
    if (entry.path().filename().string().starts_with(prefix)) fs::remove(entry.path(), ignored);
  }
  fs::remove(file, ignored);
}

std::optional<std::string> Presence::find_rival() {
  silent_ = others();
  if (auto host = living_among(silent_)) return host;
  bool doubtful = false;
  std::error_code ignored;
  const fs::file_time_type long_ago = fs::last_write_time(file_, ignored) - kLongSilent;
  for (const auto& [file, line] : silent_) {
    if (Owner(file).is_local()) {
      remove_remains(file);
    } else if (fs::last_write_time(file, ignored) > long_ago) {
      doubtful = true;
    }
  }
  const auto deadline = std::chrono::steady_clock::now() + kWatch;
  while (doubtful && std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
    if (auto host = living_among(others())) return host;
  }
  return std::nullopt;
}

bool Presence::alone() const { return !living_among(others()); }

}  // namespace twirl
