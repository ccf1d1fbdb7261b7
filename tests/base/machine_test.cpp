#include "engine/base/machine.h"

#include <gtest/gtest.h>

#include "engine/base/atomic_file.h"
#include "engine/base/error.h"
#include "tests/support/scratch_folder.h"

namespace twirl {
namespace {

using testing::ScratchFolder;

TEST(Allowance, IsUnlimitedWhereNothingIsSaid) {
  const ScratchFolder root;
  root.write("proc/self/cgroup", "0::/\n");
  root.write("sys/fs/cgroup/cpu.max", "max 100000\n");
  root.write("sys/fs/cgroup/memory.max", "max\n");
  const Allowance allowance = read_allowance(root.path(), {});
  EXPECT_FALSE(allowance.node_cores || allowance.task_cores || allowance.node_memory);
}

TEST(Allowance, TakesTheTightestOfAControlGroupAndItsAncestors) {
  const ScratchFolder root;
  root.write("proc/meminfo", "MemTotal:  900 kB\nMemAvailable:    800 kB\n");
  root.write("proc/self/cgroup", "0::/jobs/seven\n");
  root.write("sys/fs/cgroup/jobs/cpu.max", "250000 100000\n");
  root.write("sys/fs/cgroup/jobs/seven/cpu.max", "800000 100000\n");
  EXPECT_EQ(read_allowance(root.path(), {}).node_cores, 3U);
  EXPECT_EQ(read_allowance(root.path(), {}).node_memory, 800U * 1024);

  root.write("sys/fs/cgroup/jobs/seven/memory.max", "50000\n");
  root.write("sys/fs/cgroup/jobs/seven/memory.stat", "anon_thp 7\nanon 1000\nfile 40000\n");
  EXPECT_EQ(read_allowance(root.path(), {}).node_memory, 49'000U);

  root.write("sys/fs/cgroup/jobs/seven/memory.stat",
             "anon 1000\nfile 40000\nshmem_thp 1\nshmem 9000\n");
  EXPECT_EQ(read_allowance(root.path(), {}).node_memory, 40'000U);
  root.write("sys/fs/cgroup/jobs/seven/memory.high", "30000\n");
  EXPECT_EQ(read_allowance(root.path(), {}).node_memory, 20'000U);
}

TEST(Allowance, ReadsVersionOneControlGroupsAsAContainerMountsThem) {
  const ScratchFolder root;
  root.write("proc/self/cgroup", "5:pids:/docker/a\n4:memory:/docker/a\n2:cpu,cpuacct:/docker/a\n");
  root.write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "50000\n");
  root.write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_period_us", "100000\n");
  root.write("sys/fs/cgroup/memory/memory.limit_in_bytes", "4096\n");
  EXPECT_EQ(read_allowance(root.path(), {}).node_cores, 1U);
  EXPECT_EQ(read_allowance(root.path(), {}).node_memory, 4096U);
  root.write("sys/fs/cgroup/memory/memory.stat", "shmem 1\ntotal_rss 96\ntotal_shmem 1000\n");
  EXPECT_EQ(read_allowance(root.path(), {}).node_memory, 3000U);

  root.write("sys/fs/cgroup/cpu,cpuacct/cpu.cfs_quota_us", "-1\n");
  EXPECT_FALSE(read_allowance(root.path(), {}).node_cores);
}

TEST(Allowance, FollowsSlurm) {
  const ScratchFolder root;
  const Allowance allowance = read_allowance(
      root.path(),
      {{"SLURM_CPUS_ON_NODE", "8"}, {"SLURM_CPUS_PER_TASK", "4"}, {"SLURM_MEM_PER_CPU", "100"}});
  EXPECT_EQ(allowance.node_cores, 8U);
  EXPECT_EQ(allowance.task_cores, 4U);
  EXPECT_EQ(allowance.node_memory, 800U << 20U);
  EXPECT_EQ(read_allowance(root.path(), {{"SLURM_MEM_PER_NODE", "3"}}).node_memory, 3U << 20U);
  EXPECT_FALSE(read_allowance(root.path(), {{"SLURM_MEM_PER_NODE", "0"}}).node_memory);
}

TEST(Bytes, AreReadAsPeopleWriteThem) {
  EXPECT_EQ(parse_bytes("1000"), 1000U);
  EXPECT_EQ(parse_bytes("4G"), 4ULL << 30U);
  EXPECT_EQ(parse_bytes("512mb"), 512U << 20U);
  EXPECT_EQ(parse_bytes("1.5 GiB"), 3U << 29U);
  for (const char* text : {"", "G", "0", "-1G", "4X", "4GG", "1,5G", "nan", "1e30"}) {
    EXPECT_THROW(parse_bytes(text), InputError) << text;
  }
  EXPECT_EQ(format_bytes(1023), "1023 B");
  EXPECT_EQ(format_bytes(3U << 29U), "1.5 GiB");
}

TEST(AtomicFile, LeavesTheOldFileUntilItIsCommitted) {
  const ScratchFolder folder;
  folder.write("out", "old");
  AtomicFile(folder / "out").write("abandoned");
  AtomicFile file(folder / "out");
  file.write("new");
  EXPECT_EQ(folder.read("out"), "old");
  file.commit();
  EXPECT_EQ(folder.read("out"), "new");
  EXPECT_EQ(folder.entries(), 1);
}

TEST(AtomicFile, WritesThroughALink) {
  const ScratchFolder folder;
  folder.write("target", "old");
  std::filesystem::create_symlink("target", folder / "link");
  write_file_atomically(folder / "link", "new");
  EXPECT_EQ(folder.read("target"), "new");
}

TEST(AtomicFile, TellsAWrongPlaceFromAFullDisk) {
  const ScratchFolder folder;
  EXPECT_THROW(write_file_atomically(folder / "missing/out", "x"), InputError);
  EXPECT_THROW(write_file_atomically(folder.path(), "x"), InputError);
  EXPECT_THROW(throw_write_error("out", ENOSPC), MachineError);
  EXPECT_THROW(throw_write_error("out", EDQUOT), MachineError);
}

}  // namespace
}  // namespace twirl
