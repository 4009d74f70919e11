#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

namespace cscam {

/// Zeroed memory that costs nothing until it is touched, and that the system gets back at once.
class Pages {
 public:
  /// Throws std::bad_alloc.
  explicit Pages(std::size_t size);
  Pages(const Pages&) = delete;
  Pages& operator=(const Pages&) = delete;
  ~Pages();

  std::span<std::uint8_t> bytes() const { return bytes_; }

 private:
  std::span<std::uint8_t> bytes_;
};

std::size_t page_size();

inline std::uint64_t whole_pages(std::uint64_t bytes) {
  return (bytes + page_size() - 1) / page_size() * page_size();
}

}  // namespace cscam
