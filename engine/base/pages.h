#pragma once

#include <cstddef>
#include <memory>
#include <span>

namespace twirl {

// Zeroed, page-aligned memory that costs nothing until it is touched. Large blocks ask for huge
// pages, since tables are read at random and would otherwise miss the TLB on every step.
class Pages {
 public:
  static constexpr std::size_t kHugePage = 2U << 20U;

  // The most memory that a block of so many bytes can come to hold.
  static std::size_t footprint(std::size_t bytes);

  Pages() = default;
  explicit Pages(std::size_t bytes);  // throws MachineError

  // Keeps the contents, perhaps at another address, without copying them. No copy of this object
  // may be in use. Throws std::bad_alloc, and is then unchanged.
  void grow(std::size_t bytes);

  template <typename T>
  T* as() const {
    return static_cast<T*>(begin_);
  }
  std::span<std::byte> bytes() const { return {as<std::byte>(), size_}; }
  std::size_t size() const { return size_; }

 private:
  struct Mapping;

  std::shared_ptr<Mapping> mapping_;
  void* begin_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace twirl
