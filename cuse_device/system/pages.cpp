#include "system/pages.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <new>

#include "system/bytes.hpp"

namespace cscam {

namespace {

/// Empty on failure.
std::span<std::uint8_t> map(std::size_t size, int flags, int file = -1, std::uint64_t offset = 0) {
  void* const memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, flags, file, offset);
  if (memory == MAP_FAILED) return {};
  if (flags & MAP_ANONYMOUS) madvise(memory, size, MADV_HUGEPAGE);
  madvise(memory, size, MADV_DONTFORK);
  return {static_cast<std::uint8_t*>(memory), size};
}

}  // namespace

Pages::Pages(std::size_t size) : bytes_(map(size, MAP_PRIVATE | MAP_ANONYMOUS)) {
  if (bytes_.empty()) throw std::bad_alloc();
}

Pages::Pages(const Descriptor& file, std::uint64_t offset, std::size_t size)
    : bytes_(map(size, MAP_SHARED, file.get(), offset)) {
  if (bytes_.empty()) throw std::bad_alloc();
}

void Pages::make_private(Contents contents) const noexcept {
  const std::size_t size = bytes_.size();
  const std::span<std::uint8_t> own = map(size, MAP_PRIVATE | MAP_ANONYMOUS);
  if (own.empty()) return;
  if (contents == Contents::kept) copy_bytes(bytes_, own);
  if (mremap(own.data(), size, size, MREMAP_MAYMOVE | MREMAP_FIXED, bytes_.data()) == MAP_FAILED) {
    munmap(own.data(), size);
  }
}

Pages::~Pages() {
  munmap(bytes_.data(), bytes_.size());
}

std::size_t page_size() {
  static const std::size_t size = sysconf(_SC_PAGESIZE);
  return size;
}

}  // namespace cscam
