#include "node/memory/shared_memory.hpp"

#include <fcntl.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <unistd.h>

#include <mutex>
#include <new>
#include <utility>

#include "system/bytes.hpp"
#include "system/descriptor_limit.hpp"
#include "system/log.hpp"
#include "system/pages.hpp"

namespace cscam::node {
namespace {

/// The kernel's fuse_backing_map and its ioctls, from Linux 6.9.
struct BackingMap {
  std::int32_t descriptor;
  std::uint32_t flags = 0;
  std::uint64_t padding = 0;
};
constexpr unsigned long backing_open = _IOW(229, 1, BackingMap);
constexpr unsigned long backing_close = _IOW(229, 2, std::uint32_t);

}  // namespace

class SharedMemory::SharedRegion final : public Region {
 public:
  SharedRegion(const SharedMemory& memory, Place its_place)
      : Region(std::move(its_place)), memory_(memory) {}
  ~SharedRegion() override { reclaim(); }

  bool show(camera::FrameRef /*frame*/, std::span<const std::uint8_t> bytes) override {
    if (!map()) return false;
    if (bytes.data() != pages_->bytes().data()) stream_bytes(bytes, pages_->bytes());
    return true;
  }

  void forget() override {}

  bool fetch(std::size_t start, std::span<std::uint8_t> to) override {
    if (!map()) return false;
    copy_bytes(pages_->bytes().subspan(start, to.size()), to);
    return true;
  }

  std::shared_ptr<Pages> lend() override { return map() ? pages_ : nullptr; }

  bool is_lent() const override { return pages_.use_count() > 1; }

  bool reclaim() override {
    if (!is_lent()) {
      // use_count() orders nothing. Dropping a reference does.
      std::shared_ptr<Pages>{pages_}.reset();
      return false;
    }
    // A producer's frame is still being read. What is being written for a reader is of no use.
    std::exchange(pages_, nullptr)
        ->make_private(memory_.role_ != v4l2::Role::capture ? Pages::Contents::kept
                                                            : Pages::Contents::dropped);
    return true;
  }

  void discard() override {
    reclaim();
    fallocate(memory_.file_.get(), FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, place.offset,
              place.size);
  }

 private:
  bool map() {
    try {
      if (!pages_) pages_ = std::make_shared<Pages>(memory_.file_, place.offset, place.size);
      return true;
    } catch (const std::bad_alloc&) {
      return false;
    }
  }

  const SharedMemory& memory_;
  std::shared_ptr<Pages> pages_;
};

std::unique_ptr<SharedMemory> SharedMemory::create(Entry entry, v4l2::Role role) {
  Descriptor file{memfd_create("cscam", MFD_CLOEXEC | MFD_ALLOW_SEALING)};
  if (file && !may_keep_open(file)) {
    static std::once_flag warned;
    std::call_once(warned, [] {
      log::warning(
          "the hard limit on open files is low, so further handles copy their frames through the "
          "page cache; raise it with `ulimit -Hn` or LimitNOFILE=");
    });
    return nullptr;
  }
  // If it could shrink, touching a page could kill us.
  if (!file || ftruncate(file.get(), file_size) != 0 ||
      fcntl(file.get(), F_ADD_SEALS, F_SEAL_SHRINK | F_SEAL_GROW | F_SEAL_SEAL) != 0) {
    return nullptr;
  }
  BackingMap backing{file.get()};
  const int id = ioctl(fuse_session_fd(entry.session), backing_open, &backing);
  if (id <= 0) return nullptr;
  return std::make_unique<SharedMemory>(std::move(entry), role, std::move(file), id);
}

SharedMemory::SharedMemory(Entry entry, v4l2::Role role, Descriptor file, std::uint32_t backing_id)
    : BufferSpace(entry.inode),
      entry_(std::move(entry)),
      role_(role),
      file_(std::move(file)),
      backing_id_(backing_id) {}

SharedMemory::~SharedMemory() {
  regions_.clear();
  ioctl(fuse_session_fd(entry_.session), backing_close, &backing_id_);
}

std::vector<v4l2::ChargeRef> SharedMemory::lingering_charges() {
  const std::scoped_lock lock{mutex_};
  std::vector<v4l2::ChargeRef> held;
  held.reserve(regions_.size());
  for (const auto& [offset, region] : regions_) held.push_back(region->place.charge);
  return held;
}

void SharedMemory::collect(v4l2::Caller& caller) {
  // A cached name would keep the inode, and so its charges, after the client has let go.
  entry_.invalidate();
  BufferSpace::collect(caller);
}

std::shared_ptr<BufferSpace::Region> SharedMemory::make_region(Place place) {
  return std::make_shared<SharedRegion>(*this, std::move(place));
}

}  // namespace cscam::node
