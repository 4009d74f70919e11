#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "system/descriptor.hpp"

namespace cscam {

/// Owns a memory mapping. Unlike heap memory, it costs nothing until it is touched, and the kernel
/// gets it back as soon as it is destroyed. Frames and buffers share it by std::shared_ptr. It has
/// no lock, since its address and size never change.
class Pages {
 public:
  enum class Contents : std::uint8_t { kept, dropped };

  /// The first maps anonymous zeros, and the second a shared part of a file. Both throw
  /// std::bad_alloc.
  explicit Pages(std::size_t size);
  Pages(const Descriptor& file, std::uint64_t offset, std::size_t size);
  Pages(const Pages&) = delete;
  Pages& operator=(const Pages&) = delete;
  ~Pages();

  std::span<std::uint8_t> bytes() const { return bytes_; }

  /// Replaces the file's pages with anonymous ones, atomically and at the same address, so other
  /// threads may go on using them. If memory has run out, the mapping stays as it is.
  void make_private(Contents contents) const noexcept;

 private:
  std::span<std::uint8_t> mapped_;
  std::span<std::uint8_t> bytes_;
};

std::size_t page_size();

/// Rounds up to a multiple of the page size.
inline std::uint64_t round_up_to_pages(std::uint64_t bytes) {
  return (bytes + page_size() - 1) / page_size() * page_size();
}

}  // namespace cscam
