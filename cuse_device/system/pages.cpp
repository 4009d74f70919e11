#include "system/pages.hpp"

#include <sys/mman.h>
#include <unistd.h>

#include <new>

namespace cscam {

Pages::Pages(std::size_t size) {
  void* memory = mmap(nullptr, size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) throw std::bad_alloc();
  madvise(memory, size, MADV_HUGEPAGE);
  madvise(memory, size, MADV_DONTFORK);
  bytes_ = {static_cast<std::uint8_t*>(memory), size};
}

Pages::~Pages() {
  munmap(bytes_.data(), bytes_.size());
}

std::size_t page_size() {
  static const std::size_t size = sysconf(_SC_PAGESIZE);
  return size;
}

}  // namespace cscam
