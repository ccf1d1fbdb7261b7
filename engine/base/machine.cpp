#include "engine/base/machine.h"

#include <fmt/core.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <fstream>
#include <initializer_list>
#include <sstream>
#include <utility>

#include "engine/base/cores.h"
#include "engine/base/error.h"

namespace twirl {
namespace {

using Amount = std::optional<std::uint64_t>;

Amount leading_amount(std::string_view text) {
  std::uint64_t value = 0;
  const auto parsed = std::from_chars(text.data(), text.data() + text.size(), value);
  return parsed.ec == std::errc() ? Amount(value) : std::nullopt;
}

// What follows `key` and its separator on the first line that begins with it.
std::string system_field(const std::filesystem::path& file, std::string_view key = "") {
  std::ifstream lines(file);
  for (std::string line; std::getline(lines, line);) {
    if (!line.starts_with(key)) continue;
    return line.substr(std::min(line.find_first_not_of(" \t:", key.size()), line.size()));
  }
  return {};
}

Amount system_amount(const std::filesystem::path& file, std::string_view key = "") {
  return leading_amount(system_field(file, key));
}

void tighten(Amount& limit, Amount other) {
  if (other && (!limit || *other < *limit)) limit = other;
}

Amount cores_of_quota(Amount quota, Amount period) {
  if (!quota || period.value_or(0) == 0) return std::nullopt;
  return (*quota + *period - 1) / *period;
}

// The page cache gives way on demand, but for the part that holds tmpfs files and shared memory.
Amount memory_left(const std::filesystem::path& group, const char* limit_file,
                   std::initializer_list<const char*> taken) {
  Amount left = system_amount(group / limit_file);
  if (!left) return std::nullopt;
  for (const char* key : taken) {
    *left -= std::min(*left, system_amount(group / "memory.stat", key).value_or(0));
  }
  return left;
}

void apply_control_group(const std::filesystem::path& group, Allowance& allowance) {
  const std::string quota = system_field(group / "cpu.max");
  tighten(allowance.node_cores,
          cores_of_quota(leading_amount(quota), leading_amount(quota.substr(quota.find(' ') + 1))));
  tighten(allowance.node_cores, cores_of_quota(system_amount(group / "cpu.cfs_quota_us"),
                                               system_amount(group / "cpu.cfs_period_us")));
  // Above memory.high a process is not killed, but slowed almost to a halt.
  for (const char* limit : {"memory.max", "memory.high"}) {
    tighten(allowance.node_memory, memory_left(group, limit, {"anon ", "shmem "}));
  }
  tighten(allowance.node_memory,
          memory_left(group, "memory.limit_in_bytes", {"total_rss ", "total_shmem "}));
}

// Each line is "id:controllers:path". A limit on any ancestor binds too.
void apply_control_groups(const std::filesystem::path& root, Allowance& allowance) {
  std::ifstream lines(root / "proc/self/cgroup");
  for (std::string line; std::getline(lines, line);) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (!controllers.empty() && controllers.find("cpu") == std::string::npos &&
        controllers.find("memory") == std::string::npos) {
      continue;
    }
    std::filesystem::path group = root / "sys/fs/cgroup" / controllers;
    apply_control_group(group, allowance);
    for (const auto& name : std::filesystem::path(line.substr(second + 1)).relative_path()) {
      apply_control_group(group /= name, allowance);
    }
  }
}

void apply_slurm(const Environment& environment, Allowance& allowance) {
  const auto positive = [&](std::string_view name) {
    const Amount value = whole_number(environment, name);
    return value == 0U ? std::nullopt : value;  // `--mem=0` asks for all there is
  };
  const Amount cores = positive("SLURM_CPUS_ON_NODE");
  tighten(allowance.node_cores, cores);
  tighten(allowance.task_cores, positive("SLURM_CPUS_PER_TASK"));
  if (const Amount per_node = positive("SLURM_MEM_PER_NODE")) {
    tighten(allowance.node_memory, *per_node << 20U);
  } else if (const Amount per_core = positive("SLURM_MEM_PER_CPU"); per_core && cores) {
    tighten(allowance.node_memory, (*per_core * *cores) << 20U);
  }
}

}  // namespace

Environment process_environment() {
  Environment environment;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string_view text = *entry;
    const std::size_t equals = text.find('=');
    environment.emplace(text.substr(0, equals), text.substr(equals + 1));
  }
  return environment;
}

std::optional<std::uint64_t> whole_number(const Environment& environment, std::string_view name) {
  const auto found = environment.find(name);
  return found == environment.end() ? std::nullopt : leading_amount(found->second);
}

Allowance read_allowance(const std::filesystem::path& root, const Environment& environment) {
  Allowance allowance;
  if (const Amount kibibytes = system_amount(root / "proc/meminfo", "MemAvailable")) {
    allowance.node_memory = *kibibytes << 10U;
  }
  apply_control_groups(root, allowance);
  apply_slurm(environment, allowance);
  return allowance;
}

std::vector<unsigned> affinity(int process) {
  std::array<cpu_set_t, 8> sets{};  // room for 8,192 processors
  std::vector<unsigned> processors;
  if (sched_getaffinity(process, sizeof sets, sets.data()) != 0) return processors;
  for (unsigned processor = 0; processor < 8 * sizeof sets; ++processor) {
    if (CPU_ISSET_S(processor, sizeof sets, sets.data())) processors.push_back(processor);
  }
  return processors;
}

unsigned default_threads() {
  const Allowance allowance = read_allowance();
  std::uint64_t cores = allowed_processors().size();
  for (const std::uint64_t limit :
       {allowance.node_cores.value_or(0), allowance.task_cores.value_or(0),
        std::uint64_t{thread_limit().threads}}) {
    if (limit > 0) cores = std::min(cores, limit);
  }
  return std::max(1U, static_cast<unsigned>(cores));
}

std::uint64_t available_memory(unsigned sharers) {
  Amount bytes = static_cast<std::uint64_t>(sysconf(_SC_PHYS_PAGES)) * sysconf(_SC_PAGESIZE);
  tighten(bytes, read_allowance().node_memory);
  *bytes /= sharers;
  tighten(bytes, address_space_left());
  return *bytes;
}

std::optional<std::uint64_t> address_space_left() {
  Amount left;
  for (const auto& [resource, key] : {std::pair(RLIMIT_AS, "VmSize"), {RLIMIT_DATA, "VmData"}}) {
    rlimit limit{};
    if (getrlimit(resource, &limit) != 0 || limit.rlim_cur == RLIM_INFINITY) continue;
    const std::uint64_t mapped = system_amount("/proc/self/status", key).value_or(0) << 10U;
    tighten(left, limit.rlim_cur - std::min<std::uint64_t>(limit.rlim_cur, mapped));
  }
  return left;
}

void require_memory(std::uint64_t bytes, std::string_view what) {
  if (bytes < kTrivialMemory) return;
  if (const std::uint64_t available = available_memory(); bytes > available) {
    const std::uint64_t held = system_amount("/proc/self/status", "VmRSS").value_or(0) << 10U;
    throw InputError(
        fmt::format("{} needs {} of memory beside the {} already in use, but only {} is available; "
                    "give the job more, or use a smaller world",
                    what, format_bytes(bytes), format_bytes(held), format_bytes(available)));
  }
}

std::uint64_t peak_memory() {
  if (const Amount kibibytes = system_amount("/proc/self/status", "VmHWM")) {
    return *kibibytes << 10U;
  }
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return static_cast<std::uint64_t>(usage.ru_maxrss) << 10U;
}

void reset_peak_memory() { std::ofstream("/proc/self/clear_refs") << "5"; }

std::uint64_t parse_bytes(std::string_view text) {
  double number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  std::string unit;
  for (const char letter : text.substr(end - text.data())) {
    if (letter == ' ') continue;
    unit += letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
  }
  const std::size_t prefix = unit.empty() ? std::string::npos : std::string("KMGTP").find(unit[0]);
  if (prefix != std::string::npos) {
    number = std::ldexp(number, 10 * static_cast<int>(prefix + 1));
    unit.erase(0, unit.starts_with(unit.substr(0, 1) + "I") ? 2 : 1);
  }
  if (error != std::errc() || !(unit.empty() || unit == "B") || !(number >= 1 && number < 0x1p63)) {
    throw InputError(fmt::format("'{}' is no amount of memory; write it like 512M or 4G", text));
  }
  return static_cast<std::uint64_t>(number);
}

std::string format_bytes(std::uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  double amount = static_cast<double>(bytes) / 1024;
  std::size_t prefix = 0;
  for (; amount >= 1024; ++prefix) amount /= 1024;
  return fmt::format("{:.1f} {}iB", amount, "KMGTPE"[prefix]);
}

// The name in parentheses may hold anything. After it come the state, the parent, seventeen other
// fields and the start time.
std::optional<ProcessStatus> process_status(int process) {
  const std::string line = system_field(fmt::format("/proc/{}/stat", process));
  std::istringstream fields(line.substr(line.rfind(')') + 1));
  ProcessStatus status;
  std::string field;
  if (!(fields >> field >> status.parent) || field == "Z" || field == "X") return std::nullopt;
  for (int skipped = 0; skipped < 17; ++skipped) fields >> field;
  fields >> status.started;
  return status;
}

std::string machine_id() {
  std::error_code ignored;
  const std::string place = host_name() + system_field("/proc/sys/kernel/random/boot_id") +
                            std::filesystem::read_symlink("/proc/self/ns/pid", ignored).string();
  return fmt::format("{:016x}", std::hash<std::string>()(place));
}

std::string host_name() {
  std::array<char, 256> name{};
  return gethostname(name.data(), name.size() - 1) == 0 ? name.data() : "unknown";
}

std::string processor_name() {
  const std::string name = system_field("/proc/cpuinfo", "model name");
  return name.empty() ? "unknown" : name;
}

}  // namespace twirl
