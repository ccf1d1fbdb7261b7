// What this process may use of the machine, and what it has used.
#pragma once

#include <cstdint>
#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace twirl {

using Environment = std::map<std::string, std::string, std::less<>>;

Environment process_environment();

// The variable's value, if it is set to a whole number.
std::optional<std::uint64_t> whole_number(const Environment& environment, std::string_view name);

// Limits set by the system, control groups and Slurm. Absent where there is none.
struct Allowance {
  std::optional<std::uint64_t> node_cores;   // for all the job's processes on this node together
  std::optional<std::uint64_t> task_cores;   // for each of them
  std::optional<std::uint64_t> node_memory;  // bytes, for all of them together
};

// Reads proc/ and sys/fs/cgroup/ (versions 1 and 2) under `root`.
Allowance read_allowance(const std::filesystem::path& root = "/",
                         const Environment& environment = process_environment());

// The logical processors that a process may run on, ascending; 0 is this thread.
std::vector<unsigned> affinity(int process = 0);

// The least of the allowed processors, the control group's quota, Slurm's allocation and
// OMP_NUM_THREADS.
unsigned default_threads();

// Needs below this many bytes go unchecked: asking what is available reads a dozen system files,
// which would slow the smallest builds.
constexpr std::uint64_t kTrivialMemory = 16U << 20U;

// Bytes: this process's part of what is free when `sharers` processes split it, within `ulimit -v`.
std::uint64_t available_memory(unsigned sharers = 1);

// What `ulimit -v` and `ulimit -d` still allow it to map, used or not.
std::optional<std::uint64_t> address_space_left();

// Throws InputError, with both amounts, if `what` ("the world") needs more than is available.
void require_memory(std::uint64_t bytes, std::string_view what);

// The most bytes resident since the process began, or since reset_peak_memory().
std::uint64_t peak_memory();
void reset_peak_memory();

// "4G", "1.5 GiB", "512mb", "1000": units are powers of 1024. Throws InputError.
std::uint64_t parse_bytes(std::string_view text);
std::string format_bytes(std::uint64_t bytes);  // "1.5 GiB"

struct ProcessStatus {
  int parent = 0;
  std::uint64_t started = 0;  // tells apart the processes that have had one number
};

std::optional<ProcessStatus> process_status(int process);  // nothing once it has ended

// Differs between two places where a process number can mean different processes: hosts, boots and
// containers.
std::string machine_id();
std::string host_name();
std::string processor_name();

}  // namespace twirl
