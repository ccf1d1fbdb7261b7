#include "engine/base/pages.h"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <new>

#include "engine/base/error.h"

namespace twirl {
namespace {

// At a multiple of the huge page size, if it is that large; or MAP_FAILED.
void* map_aligned(std::size_t length) {
  const std::size_t slack = length >= Pages::kHugePage ? Pages::kHugePage : 0;
  std::size_t space = length + slack;
  void* const mapped = mmap(nullptr, space, PROT_READ | PROT_WRITE,
                            MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (mapped == MAP_FAILED || slack == 0) return mapped;
  void* begin = mapped;
  std::align(Pages::kHugePage, length, begin, space);
  if (begin != mapped) munmap(mapped, length + slack - space);
  munmap(static_cast<std::byte*>(begin) + length, space - length);
  return begin;
}

// Huge pages stay whole only if they move to an aligned address, but choosing one takes address
// space for both blocks. Where that is limited, any address will do.
void* remap(void* old, std::size_t old_length, std::size_t length) {
  if (void* const target = map_aligned(length); target != MAP_FAILED) {
    void* const moved = mremap(old, old_length, length, MREMAP_MAYMOVE | MREMAP_FIXED, target);
    if (moved != MAP_FAILED) return moved;
    // Some kernels have unmapped the target by now, and another thread may have been given it. At
    // worst this leaks address space.
  }
  return mremap(old, old_length, length, MREMAP_MAYMOVE);
}

}  // namespace

struct Pages::Mapping {
  Mapping() = default;
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;
  ~Mapping() {
    if (length > 0) munmap(begin, length);
  }

  void* begin = nullptr;
  std::size_t length = 0;
};

std::size_t Pages::footprint(std::size_t bytes) {
  const std::size_t page = bytes >= kHugePage / 2 ? kHugePage : sysconf(_SC_PAGESIZE);
  return (bytes + page - 1) / page * page;
}

Pages::Pages(std::size_t bytes) {
  try {
    grow(std::max<std::size_t>(bytes, 1));
  } catch (const std::bad_alloc&) {
    throw MachineError(fmt::format("out of memory: could not get {} bytes", bytes));
  }
}

void Pages::grow(std::size_t bytes) {
  if (!mapping_) mapping_ = std::make_shared<Mapping>();
  const std::size_t length = footprint(bytes);
  if (length > mapping_->length) {
    void* const begin =
        mapping_->length == 0 ? map_aligned(length) : remap(begin_, mapping_->length, length);
    if (begin == MAP_FAILED) throw std::bad_alloc();
    begin_ = mapping_->begin = begin;
    mapping_->length = length;
    if (length >= kHugePage) madvise(begin, length, MADV_HUGEPAGE);  // a refusal does no harm
  }
  size_ = std::max(size_, bytes);
}

}  // namespace twirl
