// The compact form in which a report holds a value for every cell.
#pragma once

#include <cstdint>
#include <string>
#include <utility>

namespace twirl {

// (value, count) pairs. A number is written five bits to a character, lowest first, counting from
// '?', with 32 added to all but its last.
class RunLengths {
 public:
  void add(std::uint64_t value, std::uint64_t count = 1) {
    if (count == 0) return;
    if (value != value_) flush();
    value_ = value;
    count_ += count;
    size_ += count;
  }
  void put(std::uint64_t position, std::uint64_t value) {  // zeros fill the gap
    add(0, position - size_);
    add(value);
  }
  std::string finish() {
    flush();
    return std::move(text_);
  }

 private:
  void flush() {
    if (count_ == 0) return;
    for (std::uint64_t number : {value_, count_}) {
      for (; number >= 32; number /= 32) text_ += static_cast<char>('?' + 32 + number % 32);
      text_ += static_cast<char>('?' + number);
    }
    count_ = 0;
  }

  std::string text_;
  std::uint64_t value_ = 0;
  std::uint64_t count_ = 0;
  std::uint64_t size_ = 0;
};

}  // namespace twirl
