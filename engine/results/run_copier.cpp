#include "engine/results/run_copier.h"

namespace twirl {

void RunCopier::add(std::uint64_t configuration, std::uint64_t index, const Figures& figures,
                    const RunRecord& run) {
  constexpr std::size_t kPieceBytes = 16U << 20U;
  const auto [latest, first] = latest_.try_emplace(configuration);
  if (first || batches_[latest->second].runs.range.end() != index) {
    latest->second = batches_.size();
    batches_.push_back({{{configuration, index, 0}, {}}, figures});
  }
  PackedRuns& runs = batches_[latest->second].runs;
  const std::string bytes = pack(run);
  runs.bytes += bytes;
  ++runs.range.count;
  bytes_ += bytes.size();
  if (bytes_ > kPieceBytes) flush();
}

void RunCopier::flush() {
  for (Batch& batch : batches_) batch.runs.bytes.insert(0, pack(batch.runs.range.count));
  output_.save(batches_);
  batches_.clear();
  latest_.clear();
  bytes_ = 0;
}

}  // namespace twirl
