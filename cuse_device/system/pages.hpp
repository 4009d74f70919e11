#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "system/descriptor.hpp"

namespace cscam {

/// Memory that costs nothing until it is touched, and that the system gets back at once.
class Pages {
 public:
  enum class Contents : std::uint8_t { kept, dropped };

  /// Zeros, or a part of a file that others map too. Both throw std::bad_alloc.
  explicit Pages(std::size_t size);
  Pages(const Descriptor& file, std::uint64_t offset, std::size_t size);
  Pages(const Pages&) = delete;
  Pages& operator=(const Pages&) = delete;
  ~Pages();

  std::span<std::uint8_t> bytes() const { return bytes_; }

  /// Cuts it off from its file in one step, at the same address, so threads may go on using it. If
  /// memory has run out, it stays as it is.
  void make_private(Contents contents) const noexcept;

 private:
  std::span<std::uint8_t> mapped_;
  std::span<std::uint8_t> bytes_;
};

std::size_t page_size();

inline std::uint64_t whole_pages(std::uint64_t bytes) {
  return (bytes + page_size() - 1) / page_size() * page_size();
}

}  // namespace cscam
