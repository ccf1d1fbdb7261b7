// Output that never stands half-written under its final name: write, fsync, rename.
#pragma once

#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>

namespace twirl {

inline constexpr std::string_view kStandardOutput = "-";  // as a path

// Throws for a system error number: InputError where the user chose a place that cannot be
// written (no such folder, no permission), std::system_error for a pipe whose reader has gone, and
// otherwise MachineError (a full disk).
[[noreturn]] void throw_write_error(const std::filesystem::path& path, int error);

// Makes a folder's new names survive a power cut, where the file system can.
void sync_folder(const std::filesystem::path& folder);

// How the names of temporary files begin, for a process of this machine.
std::string temporary_prefix(int process);

// Create it before the work, so that an unwritable place is found early. Unless it is committed,
// nothing is left behind and an existing file stays as it was. A link is followed, and a device
// or pipe, or standard output, is written directly. Everything throws as throw_write_error does.
class AtomicFile {
 public:
  // The temporary file goes in `scratch`, on the same file system; by default beside `path`.
  explicit AtomicFile(std::filesystem::path path, const std::filesystem::path& scratch = {});
  AtomicFile(const AtomicFile&) = delete;
  AtomicFile& operator=(const AtomicFile&) = delete;
  ~AtomicFile();

  void write(std::string_view bytes);  // buffered

  // For a library that opens the file itself. It must have closed it before commit().
  const std::filesystem::path& temporary() const { return temporary_; }

  void commit();

 private:
  std::filesystem::path path_;       // as the user gave it
  std::filesystem::path target_;     // with links followed; empty when writing directly
  std::filesystem::path temporary_;  // where the bytes go
  std::FILE* stream_ = nullptr;
};

void write_file_atomically(const std::filesystem::path& path, std::string_view bytes);

}  // namespace twirl
