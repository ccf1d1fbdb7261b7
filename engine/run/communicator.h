// The processes of one job: MPI ranks under a launcher, and otherwise this one alone.
#pragma once

#include <chrono>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace twirl {

// Any thread may use it, but one at a time. Waiting sleeps, where MPI itself would spin.
class Communicator {
 public:
  enum class Channel { collective, work };

  Communicator() = default;
  Communicator(unsigned rank, unsigned size) : rank_(rank), size_(size) {}

  unsigned rank() const { return rank_; }
  unsigned size() const { return size_; }
  bool leads() const { return rank_ == 0; }  // the first rank alone prints and touches files

  // Every rank calls these. gather gives the leader each rank's bytes, and the others nothing.
  std::vector<std::string> gather(std::string bytes) const;
  std::string broadcast(std::string leaders_bytes) const;
  void synchronise() const;

  static void send(unsigned to, Channel channel, std::string_view bytes);
  static std::string receive(unsigned from, Channel channel);
  static std::optional<unsigned> next_sender(Channel channel);  // does not wait

 private:
  unsigned rank_ = 0;
  unsigned size_ = 1;
};

// Sleeps longer each time, up to a couple of milliseconds.
class Backoff {
 public:
  void sleep();

 private:
  std::chrono::microseconds pause_{20};
};

// Runs `work` on every rank and returns what it does. MPI starts only under a launcher with several
// ranks, and never if `alone`. Among several ranks, an exception is printed and ends the whole job
// with its exit status; otherwise it passes through. Call it once in a process.
int with_communicator(const std::function<int(const Communicator&)>& work, bool alone = false);

}  // namespace twirl
