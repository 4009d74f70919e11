#include "system/pages.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <new>

#include "system/bytes.hpp"

namespace cscam {

namespace {

/// Returns an empty span on failure.
std::span<std::uint8_t> map(std::size_t size, int flags, int file = -1, std::uint64_t offset = 0) {
  void* const memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, flags, file, offset);
  if (memory == MAP_FAILED) return {};
  if (flags & MAP_ANONYMOUS) madvise(memory, size, MADV_HUGEPAGE);
  madvise(memory, size, MADV_DONTFORK);
  return {static_cast<std::uint8_t*>(memory), size};
}

/// Huge pages make the kernel's copy of a write() a fifth shorter. The kernel uses them only for
/// whole, aligned ranges, so the size is rounded up where that wastes little.
std::span<std::uint8_t> map_huge(std::size_t size) {
  constexpr std::size_t huge = 2 << 20;
  const auto round_up = [](std::size_t bytes) { return (bytes + huge - 1) / huge * huge; };
  const std::size_t kept =
      round_up(size) - size <= size / 16 ? round_up(size) : round_up_to_pages(size);
  if (kept < huge) return map(size, MAP_PRIVATE | MAP_ANONYMOUS);
  const std::span<std::uint8_t> oversized = map(kept + huge, MAP_PRIVATE | MAP_ANONYMOUS);
  if (oversized.empty()) return {};
  const auto address = reinterpret_cast<std::uintptr_t>(oversized.data());
  const std::size_t before = round_up(address) - address;
  if (before != 0) munmap(oversized.data(), before);
  munmap(&oversized[before + kept], huge - before);
  return oversized.subspan(before, kept);
}

std::span<std::uint8_t> first_of(std::span<std::uint8_t> mapped, std::size_t size) {
  if (mapped.empty()) throw std::bad_alloc();
  return mapped.first(size);
}

}  // namespace

Pages::Pages(std::size_t size) : mapped_(map_huge(size)), bytes_(first_of(mapped_, size)) {}

Pages::Pages(const Descriptor& file, std::uint64_t offset, std::size_t size)
    : mapped_(map(size, MAP_SHARED, file.get(), offset)), bytes_(first_of(mapped_, size)) {}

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
  munmap(mapped_.data(), mapped_.size());
}

std::size_t page_size() {
  static const std::size_t size = sysconf(_SC_PAGESIZE);
  return size;
}

}  // namespace cscam
