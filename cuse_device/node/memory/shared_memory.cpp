#include "node/memory/shared_memory.hpp"

#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>
#include <mutex>
#include <new>
#include <utility>

#include "system/bytes.hpp"
#include "system/descriptor_limit.hpp"
#include "system/log.hpp"
#include "system/pages.hpp"
#include "system/user_namespace.hpp"

namespace cscam::node {
namespace {

/// The size is sealed: if the file shrank, touching one of its pages would raise SIGBUS in the
/// daemon.
Descriptor make_sealed_memfd() {
  Descriptor file{memfd_create("cscam", MFD_CLOEXEC | MFD_ALLOW_SEALING)};
  if (!file || ftruncate(file.get(), BufferSpace::file_size) != 0 ||
      fcntl(file.get(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) != 0)
    return {};
  return file;
}

}  // namespace

class SharedMemory::SharedRegion final : public Region {
 public:
  SharedRegion(const SharedMemory& memory, Extent its_extent)
      : Region(std::move(its_extent)), memory_(memory) {}
  ~SharedRegion() override { reclaim(); }

  bool store_frame(camera::FrameRef /*frame*/, std::span<const std::uint8_t> bytes) override {
    if (!map()) return false;
    if (bytes.data() != pages_->bytes().data()) stream_bytes(bytes, pages_->bytes());
    return true;
  }

  void drop_frame() override {}

  bool fetch(std::size_t start, std::span<std::uint8_t> to) override {
    if (!map()) return false;
    copy_bytes(pages_->bytes().subspan(start, to.size()), to);
    return true;
  }

  std::shared_ptr<Pages> share_pages() override { return map() ? pages_ : nullptr; }

  bool pages_in_use() const override { return pages_.use_count() > 1; }

  bool reclaim() override {
    if (!pages_in_use()) {
      // use_count() is a relaxed load. Dropping a reference synchronises with the thread that last
      // used the pages.
      std::shared_ptr<Pages>{pages_}.reset();
      return false;
    }
    // Another thread still uses the pages. If it is reading a producer's frame, it needs their
    // contents. If it is writing a frame for a reader, nobody will see the result.
    std::exchange(pages_, nullptr)
        ->make_private(memory_.role_ != v4l2::Role::capture ? Pages::Contents::kept
                                                            : Pages::Contents::dropped);
    return true;
  }

  void discard() override {
    reclaim();
    fallocate(memory_.file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, extent.offset,
              extent.size);
  }

 private:
  bool map() {
    try {
      if (!pages_) pages_ = std::make_shared<Pages>(memory_.file_, extent.offset, extent.size);
      return true;
    } catch (const std::bad_alloc&) {
      return false;
    }
  }

  const SharedMemory& memory_;
  std::shared_ptr<Pages> pages_;
};

std::unique_ptr<SharedMemory> SharedMemory::create(std::uint64_t inode, v4l2::Role role,
                                                   std::function<void()> invalidate_entry) {
  Descriptor file = make_sealed_memfd();
  if (!file) return nullptr;
  if (!may_keep_open(file)) {
    static std::once_flag warned;
    std::call_once(warned, [] {
      log::warning(
          "the hard limit on open files is low, so further handles copy their frames through the "
          "page cache; raise it with `ulimit -Hn` or LimitNOFILE=");
    });
    return nullptr;
  }
  return std::make_unique<SharedMemory>(inode, role, std::move(file), std::move(invalidate_entry));
}

std::unique_ptr<SharedMemory> SharedMemory::create(v4l2::Role role) {
  Descriptor file = make_sealed_memfd();
  struct stat status {};
  if (!file || fstat(file.get(), &status) != 0) return nullptr;
  return std::make_unique<SharedMemory>(status.st_ino, role, std::move(file), [] {});
}

SharedMemory::SharedMemory(std::uint64_t inode, v4l2::Role role, Descriptor file,
                           std::function<void()> invalidate_entry)
    : BufferSpace(inode),
      role_(role),
      file_(std::move(file)),
      invalidate_entry_(std::move(invalidate_entry)) {}

// The regions refer to this object, so they must go before its members do.
SharedMemory::~SharedMemory() {
  regions_.clear();
}

std::vector<v4l2::ChargeRef> SharedMemory::charges_after_close() {
  const MutexLock lock{mutex_};
  std::vector<v4l2::ChargeRef> charges;
  charges.reserve(regions_.size());
  for (const auto& [offset, region] : regions_) charges.push_back(region->extent.charge);
  return charges;
}

void SharedMemory::collect(v4l2::Caller& caller) {
  // A cached directory entry would keep the inode alive, and its memory charged, after the client
  // has closed and unmapped it.
  invalidate_entry_();
  BufferSpace::collect(caller);
}

std::shared_ptr<BufferSpace::Region> SharedMemory::make_region(Extent extent) {
  return std::make_shared<SharedRegion>(*this, std::move(extent));
}

std::optional<std::string_view> why_sharing_is_disabled() {
  const char* const chosen = secure_getenv("CSCAM_BUFFERS");
  if (chosen && std::string_view{chosen} == "page-cache")
    return "CSCAM_BUFFERS is set to page-cache";
  // With strict overcommit, a page fault in a memfd raises SIGBUS when memory is short.
  if (read_file("/proc/sys/vm/overcommit_memory") == "2\n") return "vm.overcommit_memory is 2";
  return std::nullopt;
}

std::optional<std::string_view> why_sharing_is_unavailable() {
  if (const auto reason = why_sharing_is_disabled()) return reason;
  const auto has = [](const char* file, std::string_view text) {
    return read_file(file).value_or("").find(text) != std::string::npos;
  };
  if (!has("/proc/kallsyms", " fuse_passthrough_open"))
    return "FUSE passthrough, which came with Linux 6.9, is not loaded";
  if (!maps_all_users()) return "this is a user namespace";
  return std::nullopt;
}

}  // namespace cscam::node
