#include "engine/base/atomic_file.h"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cerrno>
#include <random>
#include <system_error>
#include <utility>

#include "engine/base/error.h"
#include "engine/base/machine.h"

namespace twirl {

void throw_write_error(const std::filesystem::path& path, int error) {
  if (error == EPIPE) throw std::system_error(error, std::generic_category(), path.string());
  const std::string message = fmt::format(
      "cannot write {}: {}", path.string(),
      error == ENOENT ? "its folder does not exist" : std::generic_category().message(error));
  for (const int mistake : {ENOENT, ENOTDIR, EISDIR, EACCES, EPERM, EROFS, ENAMETOOLONG, ELOOP}) {
    if (error == mistake) throw InputError(message);
  }
  throw MachineError(message);
}

void sync_folder(const std::filesystem::path& folder) {
  const int descriptor = open(folder.empty() ? "." : folder.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) return;
  fsync(descriptor);
  close(descriptor);
}

std::string temporary_prefix(int process) {
  return fmt::format(".twirl-{}-{}-", machine_id(), process);
}

AtomicFile::AtomicFile(std::filesystem::path path, const std::filesystem::path& scratch)
    : path_(std::move(path)) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  const fs::file_status status = fs::status(path_, ignored);
  if (path_ == kStandardOutput) {
    path_ = "standard output";
    std::fflush(stdout);
    stream_ = fdopen(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0), "w");
  } else if (fs::is_directory(status) || !path_.has_filename()) {
    throw_write_error(path_, EISDIR);
  } else if (fs::is_other(status)) {
    temporary_ = path_;
    stream_ = std::fopen(path_.c_str(), "we");
  } else {
    target_ = fs::exists(status) && fs::is_symlink(path_, ignored) ? fs::canonical(path_) : path_;
    temporary_ = (scratch.empty() ? target_.parent_path() : scratch) /
                 fmt::format("{}{:08x}.tmp", temporary_prefix(getpid()), std::random_device()());
    stream_ = std::fopen(temporary_.c_str(), "wxe");
  }
  if (stream_ == nullptr) throw_write_error(path_, errno);
}

AtomicFile::~AtomicFile() {
  if (stream_ != nullptr) std::fclose(stream_);
  if (!target_.empty()) unlink(temporary_.c_str());
}

void AtomicFile::write(std::string_view bytes) {
  if (!bytes.empty() && std::fwrite(bytes.data(), 1, bytes.size(), stream_) != bytes.size()) {
    throw_write_error(path_, errno);
  }
}

void AtomicFile::commit() {
  if (std::fflush(stream_) != 0) throw_write_error(path_, errno);
  // EINVAL: this kind of file, or its file system, has no fsync.
  if (fsync(fileno(stream_)) != 0 && errno != EINVAL) throw_write_error(path_, errno);
  if (std::fclose(std::exchange(stream_, nullptr)) != 0) throw_write_error(path_, errno);
  if (target_.empty()) return;
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) throw_write_error(path_, errno);
  sync_folder(std::exchange(target_, {}).parent_path());
}

void write_file_atomically(const std::filesystem::path& path, std::string_view bytes) {
  AtomicFile file(path);
  file.write(bytes);
  file.commit();
}

}  // namespace twirl
