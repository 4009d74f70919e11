// Tells the descriptors that the library made from all the others, without a system call.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>

namespace cscam::preload {

/// The descriptors that may be of some kind. close() is not wrapped, because libc closes
/// descriptors in many ways, and a child of vfork() closes them in its parent's memory. So a number
/// in the set may have been reused, and whoever finds that out removes it. Any thread may use it.
class DescriptorSet {
 public:
  bool contains(int descriptor) const {
    const auto number = static_cast<unsigned>(descriptor);
    return number < end_.load(std::memory_order_relaxed) && number < capacity &&
           (words_[number / 64].load(std::memory_order_relaxed) >> (number % 64) & 1) != 0;
  }
  /// Every descriptor that was ever added is less than this.
  unsigned end() const { return end_.load(std::memory_order_relaxed); }

  /// Returns false if the number is too high.
  bool add(int descriptor);
  void remove(int descriptor);

 private:
  /// The kernel's default for fs.nr_open. Only the pages that are used cost memory.
  static constexpr unsigned capacity = 1 << 20;

  std::atomic<unsigned> end_{0};
  std::atomic<std::uint64_t> words_[capacity / 64]{};
};

/// Open nodes.
extern DescriptorSet node_descriptors;
/// Open entries, and real folders that have entries in them.
extern DescriptorSet entry_descriptors;

/// Asks the kernel whether a descriptor is an open node, and updates `node_descriptors`. Returns
/// the N of its /dev/videoN. Keeps errno.
std::optional<unsigned> examine_descriptor(int descriptor);

inline bool is_node(int descriptor) {
  return node_descriptors.contains(descriptor) && examine_descriptor(descriptor);
}

/// Call it with the result of dup(), which it returns.
int note_duplicate(int original, int duplicate);

}  // namespace cscam::preload
