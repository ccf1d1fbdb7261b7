#include "engine/run/communicator.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstdio>
#include <new>
#include <thread>
#include <utility>

#include "engine/base/error.h"
#include "engine/run/launcher.h"

#ifdef TWIRL_MPI
#include <mpi.h>
#endif

namespace twirl {

void Backoff::sleep() {
  std::this_thread::sleep_for(pause_);
  pause_ = std::min(2 * pause_, std::chrono::microseconds(2000));
}

std::vector<std::string> Communicator::gather(std::string bytes) const {
  std::vector<std::string> all;
  if (!leads()) {
    send(0, Channel::collective, bytes);
    return all;
  }
  all.push_back(std::move(bytes));
  for (unsigned from = 1; from < size_; ++from) all.push_back(receive(from, Channel::collective));
  return all;
}

std::string Communicator::broadcast(std::string leaders_bytes) const {
  if (!leads()) return receive(0, Channel::collective);
  for (unsigned to = 1; to < size_; ++to) send(to, Channel::collective, leaders_bytes);
  return leaders_bytes;
}

void Communicator::synchronise() const {
  gather({});
  broadcast({});
}

#ifdef TWIRL_MPI

namespace {

// MPI counts bytes in an int, so a message goes in parts and ends with one that is not full.
constexpr std::size_t kMessagePart = 1U << 30U;

// Open MPI moves messages along only after it has looked, so one look can miss what has arrived.
bool message_waits(int source, Communicator::Channel channel, MPI_Status& status) {
  int found = 0;
  for (int look = 0; look < 2 && found == 0; ++look) {
    MPI_Iprobe(source, static_cast<int>(channel), MPI_COMM_WORLD, &found, &status);
  }
  return found != 0;
}

int abort_job(const Communicator& communicator, const char* message, int status) {
  const std::string place =
      communicator.leads() ? "" : fmt::format("rank {} on {}: ", communicator.rank(), host_name());
  std::fprintf(stderr, "twirl: %s%s\n", place.c_str(), message);
  MPI_Abort(MPI_COMM_WORLD, status);
  return status;
}

int work_as_rank(const std::function<int(const Communicator&)>& work, const Launch& launch) {
  int threading = 0;
  int rank = 0;
  int size = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &threading);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &size);
  const Communicator communicator(rank, size);
  try {
    if (launch.ranks.value_or(size) != communicator.size()) {
      throw InputError(
          fmt::format("the launcher started {} ranks but MPI connects {}; use the launcher of the "
                      "MPI that twirl was built with",
                      *launch.ranks, size));
    }
    if (threading < MPI_THREAD_SERIALIZED) throw MachineError("this MPI does not allow threads");
    const int status = work(communicator);
    std::fflush(stdout);
    communicator.synchronise();  // an abort can hang once some ranks are finalising
    MPI_Finalize();
    return status;
  } catch (const InputError& error) {
    return abort_job(communicator, error.what(), 2);
  } catch (const std::bad_alloc&) {
    return abort_job(communicator, "out of memory", 3);
  } catch (const std::exception& error) {
    return abort_job(communicator, error.what(), 3);
  }
}

}  // namespace

void Communicator::send(unsigned to, Channel channel, std::string_view bytes) {
  for (std::size_t part = kMessagePart; part == kMessagePart; bytes.remove_prefix(part)) {
    part = std::min(bytes.size(), kMessagePart);
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Isend(bytes.data(), static_cast<int>(part), MPI_BYTE, static_cast<int>(to),
              static_cast<int>(channel), MPI_COMM_WORLD, &request);
    const auto sent = [&] {
      int done = 0;
      MPI_Test(&request, &done, MPI_STATUS_IGNORE);
      return done != 0;
    };
    for (Backoff backoff; !sent();) backoff.sleep();
  }
}

std::string Communicator::receive(unsigned from, Channel channel) {
  std::string bytes;
  for (int part = kMessagePart; part == kMessagePart;) {
    MPI_Status status;
    for (Backoff backoff; !message_waits(static_cast<int>(from), channel, status);) backoff.sleep();
    MPI_Get_count(&status, MPI_BYTE, &part);
    bytes.resize(bytes.size() + part);
    MPI_Recv(bytes.data() + bytes.size() - part, part, MPI_BYTE, static_cast<int>(from),
             static_cast<int>(channel), MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  }
  return bytes;
}

std::optional<unsigned> Communicator::next_sender(Channel channel) {
  MPI_Status status;
  if (!message_waits(MPI_ANY_SOURCE, channel, status)) return std::nullopt;
  return status.MPI_SOURCE;
}

#else

namespace {

[[noreturn]] void refuse_ranks() {
  throw InputError(
      "this twirl was built without MPI, so its ranks would each repeat the whole study; rebuild "
      "with -DTWIRL_MPI=ON, or give each process its own --shard and --no-mpi");
}

int work_as_rank(const std::function<int(const Communicator&)>&, const Launch&) { refuse_ranks(); }

}  // namespace

void Communicator::send(unsigned, Channel, std::string_view) { refuse_ranks(); }
std::string Communicator::receive(unsigned, Channel) { refuse_ranks(); }
std::optional<unsigned> Communicator::next_sender(Channel) { refuse_ranks(); }

#endif

int with_communicator(const std::function<int(const Communicator&)>& work, bool alone) {
  const std::optional<Launch> launch = alone ? std::nullopt : detect_launch();
  if (!launch || launch->ranks == 1U) return work(Communicator());
  if (!launch->connects_ranks) {
    throw InputError(
        "srun started several tasks but did not connect them; use srun --mpi=pmix or mpirun, or "
        "give each task its own --shard and --no-mpi");
  }
  return work_as_rank(work, *launch);
}

}  // namespace twirl
