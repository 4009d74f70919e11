#include "node/fuse/fuse_node.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/mount.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <string_view>
#include <utility>

#include "node/memory/shared_memory.hpp"
#include "node/memory/sharing.hpp"
#include "node/proc/lookup_purpose.hpp"
#include "node/proc/procfs.hpp"
#include "system/log.hpp"
#include "system/pages.hpp"

namespace cscam::node {
namespace {

/// What stat() sees. Every inode above it is a regular file, made for one lookup.
constexpr fuse_ino_t device_inode = FUSE_ROOT_ID + 1;

constexpr double forever = 1e9;
constexpr std::size_t lookup_threads = 16;

/// Bits of INIT's `flags2`: FUSE_DIRECT_IO_ALLOW_MMAP of Linux 6.6, and FUSE_PASSTHROUGH of 6.9.
constexpr std::uint32_t direct_mmap_extension = 1 << 4;
constexpr std::uint32_t passthrough_extension = 1 << 5;

/// The kernel's fuse_open_out. libfuse 3.14 has no name for some of it.
struct OpenReply {
  std::uint64_t file;
  std::uint32_t flags;
  std::uint32_t backing_id = 0;

  static constexpr std::uint32_t direct_io = 1 << 0;
  static constexpr std::uint32_t stream = 1 << 4;
  static constexpr std::uint32_t passthrough = 1 << 7;
};

/// The kernel gives a FUSE mount 1 % of its dirty pages, and a producer's buffers can be more.
void lift_dirty_limit(const std::string& mount) {
  struct statx facts {};
  if (statx(AT_FDCWD, mount.c_str(), AT_STATX_DONT_SYNC, 0, &facts) != 0) return;
  const std::string folder =
      fmt::format("/sys/class/bdi/{}:{}/", facts.stx_dev_major, facts.stx_dev_minor);
  write_file(folder + "max_ratio", "100");
  write_file(folder + "strict_limit", "0");
}

}  // namespace

/// Finding out what the caller is doing can take a while, so a worker does it.
class FuseNode::Lookup final : public Workers::Job {
 public:
  Lookup(FuseNode& node, Request request) : node_(node), request_(std::move(request)) {}

  void run() noexcept override {
    const std::unique_ptr<Lookup> self{this};
    try {
      const fuse_ino_t inode = is_in_stat(request_.thread()) ? device_inode : ++node_.last_inode_;
      // The entry is valid for no time at all, so every path walk comes here.
      const fuse_entry_param entry{
          .ino = inode, .attr = node_.attributes(inode), .attr_timeout = forever};
      fuse_reply_entry(request_.release(), &entry);
    } catch (const std::bad_alloc&) {
      log::debug("lookup: out of memory");
    }
  }

 private:
  FuseNode& node_;
  Request request_;
};

fuse_session* FuseNode::make_session(FuseNode* node) {
  static constexpr fuse_lowlevel_ops operations{
      .init =
          [](void* self, fuse_conn_info* connection) {
            static_cast<FuseNode*>(self)->initialise(*connection);
          },
      .lookup = operation<&FuseNode::lookup>,
      .forget = operation<&FuseNode::forget>,
      .getattr = operation<&FuseNode::get_attributes>,
      .setattr = operation<&FuseNode::set_attributes>,
      .open = operation<&FuseNode::open>,
      .read = operation<&FuseNode::read>,
      .write = operation<&FuseNode::write>,
      .release = operation<&FuseNode::release>,
      .readdir = operation<&FuseNode::read_folder>,
      .getxattr = operation<&FuseNode::get_extended_attribute>,
      .ioctl = operation<&FuseNode::ioctl>,
      .poll = operation<&FuseNode::poll>,
      .retrieve_reply =
          [](fuse_req_t request, void* cache, fuse_ino_t, off_t, fuse_bufvec* data) {
            static_cast<PageCache*>(cache)->retrieved(
                bytes_at(data->buf[0].mem, data->buf[0].size));
            fuse_reply_none(request);
          },
  };
  return fuse_session_new(SessionArguments{}.get(), &operations, sizeof operations, node);
}

FuseNode::FuseNode(v4l2::Device& device, v4l2::Role role, SuspendGuard& lull, Descriptor channel,
                   Options options)
    : role_(role),
      options_(std::move(options)),
      created_(std::time(nullptr)),
      last_inode_(device_inode),
      session_(make_session(this), std::move(channel)),
      invalidator_(std::in_place, session_.get(), options_.name),
      files_(device, role, lull),
      lookups_(lookup_threads) {
  // Not by libfuse, which would run helper programs and keep the cause of a failure to itself.
  const std::string settings =
      fmt::format("fd={},rootmode={:o},user_id={},group_id={},allow_other,default_permissions",
                  session_.descriptor(), S_IFDIR, geteuid(), getegid());
  if (mount("cscam", options_.folder.c_str(), "fuse.cscam", MS_NOSUID | MS_NODEV | MS_NOEXEC,
            settings.c_str()) != 0) {
    throw_errno("cannot mount FUSE on " + options_.folder +
                (errno == EPERM || errno == EACCES
                     ? " (it takes root, and in a container --cap-add SYS_ADMIN)"
                     : ""));
  }
  const std::uint32_t extensions = session_.greet(direct_mmap_extension | passthrough_extension);
  maps_direct_files_ = (extensions & direct_mmap_extension) != 0;
  shares_ = (extensions & passthrough_extension) != 0 && !objection_to_sharing();
  if (role != v4l2::Role::capture) lift_dirty_limit(options_.folder);
  session_.start(options_.name, [this] {
    for (const auto& [inode, space] : open_) {
      if (PageCache* cache = cache_of(inode)) cache->disconnect();
    }
    options_.on_lost();
  });
}

FuseNode::~FuseNode() {
  files_.drain();
  invalidator_.reset();
  session_.stop();
}

void FuseNode::initialise(fuse_conn_info& connection) {
  // The kernel must drop no cached page of its own accord, and must ask before it truncates.
  connection.want &= ~(FUSE_CAP_AUTO_INVAL_DATA | FUSE_CAP_ATOMIC_O_TRUNC | FUSE_CAP_IOCTL_DIR);
  // An asynchronous read() that waits for a frame would count as a background request, and enough
  // of them would hold back every client's close().
  connection.want &= ~FUSE_CAP_ASYNC_DIO;
  connection.want |= connection.capable & (FUSE_CAP_POSIX_ACL | FUSE_CAP_EXPLICIT_INVAL_DATA);
  has_acl_ = (connection.want & FUSE_CAP_POSIX_ACL) != 0;
  // Enough that releases and write-back, which are background requests, are not held back and
  // overtaken; few enough that a client's read-ahead cannot queue up in front of everyone.
  connection.max_background = 64;
  // The kernel's own limit, unless someone has raised it.
  connection.max_write = largest_piece_ =
      std::min<std::size_t>(connection.max_write, 256 * page_size());
}

struct stat FuseNode::attributes(fuse_ino_t inode) const {
  struct stat result {};
  result.st_ino = inode;
  result.st_nlink = 1;
  result.st_uid = geteuid();
  result.st_atime = result.st_mtime = result.st_ctime = created_;
  if (inode == FUSE_ROOT_ID) {
    result.st_mode = S_IFDIR | 0555;
    return result;
  }
  result.st_uid = options_.access.owner;
  result.st_gid = options_.access.group;
  if (inode == device_inode) {
    result.st_mode = S_IFCHR | options_.access.mode;
    result.st_rdev = options_.device_number;
    // GStreamer remembers what such a node can do until its size or its time in seconds changes.
    if (role_ == v4l2::Role::both) result.st_size = getpid();
  } else {
    result.st_mode = S_IFREG | (has_acl_ ? mode_with_acl(options_.access) : options_.access.mode);
    result.st_size = BufferSpace::file_size;
  }
  return result;
}

PageCache* FuseNode::cache_of(fuse_ino_t inode) const {
  const auto found = open_.find(inode);
  return found == open_.end() ? nullptr : dynamic_cast<PageCache*>(found->second.get());
}

void FuseNode::lookup(Request request, fuse_ino_t parent, const char* name) {
  if (parent != FUSE_ROOT_ID || name != options_.name) return request.reply_error(ENOENT);
  auto job = std::make_unique<Lookup>(*this, std::move(request));
  if (lookups_.post(*job)) static_cast<void>(job.release());
}

void FuseNode::forget(Request request, fuse_ino_t inode, std::uint64_t /*lookups*/) {
  lingering_.erase(inode);
  fuse_reply_none(request.release());
}

void FuseNode::get_attributes(Request request, fuse_ino_t inode, fuse_file_info* /*file*/) {
  const struct stat result = attributes(inode);
  fuse_reply_attr(request.release(), &result, forever);
}

// Truncation succeeds and does nothing, as it does for a device that a shell opens with '>'.
void FuseNode::set_attributes(Request request, fuse_ino_t inode, struct stat* /*wanted*/, int which,
                              fuse_file_info* file) {
  if (which & (FUSE_SET_ATTR_MODE | FUSE_SET_ATTR_UID | FUSE_SET_ATTR_GID)) {
    return request.reply_error(EPERM);
  }
  get_attributes(std::move(request), inode, file);
}

void FuseNode::get_extended_attribute(Request request, fuse_ino_t inode, const char* name,
                                      std::size_t size) {
  if (inode <= device_inode || std::string_view{name} != "system.posix_acl_access") {
    return request.reply_error(ENODATA);
  }
  const std::vector<std::uint8_t> list = access_control_list(options_.access);
  if (size == 0) {
    fuse_reply_xattr(request.release(), list.size());
  } else if (size < list.size()) {
    request.reply_error(ERANGE);
  } else {
    request.reply_bytes(list);
  }
}

// The folder is listed as empty. The kernel keeps it locked while it copies entries to the caller,
// who can stall that copy in a page fault. Then one mkdir() or O_CREAT would block every lookup.
void FuseNode::read_folder(Request request, fuse_ino_t /*inode*/, std::size_t /*size*/,
                           off_t /*offset*/, fuse_file_info* /*file*/) {
  request.reply_bytes({});
}

void FuseNode::open(Request request, fuse_ino_t inode, fuse_file_info* file) {
  if (deferred_opens_.take(request)) return;
  // Through /proc/PID/fd or a bind mount of the file. Two handles must never share pages.
  if (open_.contains(inode)) return request.reply_error(EBUSY);
  const bool mappable = (file->flags & O_ACCMODE) != O_WRONLY;
  const std::optional<std::uint64_t> size_limit =
      role_ == v4l2::Role::input ? file_size_limit(request.thread()) : std::nullopt;
  // A shared file's position grows with each write(), and past RLIMIT_FSIZE the writer is killed.
  const bool shared = shares_ && mappable && !size_limit;
  const auto invalidate = [this] {
    if (invalidator_) invalidator_->schedule();
  };
  IoMethods methods;
  OpenReply reply{inode};
  if (auto memory =
          shared ? SharedMemory::create({session_.get(), inode, invalidate}, role_) : nullptr) {
    // Without direct_io, read() and write() would go to the memory unseen. It cannot be a stream.
    reply = {inode, OpenReply::passthrough | OpenReply::direct_io, memory->backing_id()};
    methods = {
        .mappable = memory.get(), .read_write = true, .full_piece = largest_piece_ - page_size()};
    open_[inode] = std::move(memory);
  } else {
    // A stream has no position: each write() starts at offset 0, and so reuses the same few cached
    // pages, if it needs any. Without keep_cache, an inode that is opened again starts empty.
    const bool direct = !mappable || maps_direct_files_;
    reply.flags = OpenReply::stream | (direct ? OpenReply::direct_io : 0);
    auto cache = std::make_unique<PageCache>(session_.get(), inode);
    // The page cache would answer a read() itself.
    methods = {.mappable = cache.get(),
               .read_write = role_ == v4l2::Role::input || maps_direct_files_};
    open_[inode] = std::move(cache);
  }
  methods.own_inode = inode;
  methods.file_size_limit = size_limit;
  if (const int error = files_.open(request, FileId{inode}, file->flags, methods)) {
    open_.erase(inode);
    return request.reply_error(error);
  }
  const auto* data = reinterpret_cast<const char*>(&reply);
  if (fuse_reply_buf(request.release(), data, sizeof reply) != 0) close(inode);
}

void FuseNode::close(fuse_ino_t inode) {
  files_.close(FileId{inode});
  const auto closed = open_.extract(inode);
  if (!closed) return;
  if (auto charges = closed.mapped()->lingering_charges(); !charges.empty())
    lingering_.emplace(inode, std::move(charges));
}

void FuseNode::release(Request request, fuse_ino_t inode, fuse_file_info* /*file*/) {
  close(inode);
  request.reply_error(0);
}

void FuseNode::read(Request request, fuse_ino_t inode, std::size_t size, off_t offset,
                    fuse_file_info* file) {
  // Only a read() that bypasses the page cache names its owner.
  if (file->lock_owner != 0)
    return files_.read(std::move(request), FileId{inode}, file->flags, size, offset);
  PageCache* const cache = cache_of(inode);
  if (!cache || offset + size <= BufferSpace::first_offset) return request.reply_error(EINVAL);
  scratch_.resize(size);
  // Whoever dirtied other pages of the input node would have the kernel throttle the producer.
  if (!cache->read(offset, scratch_) && role_ != v4l2::Role::capture)
    return request.reply_error(EINVAL);
  request.reply_bytes(scratch_);
}

void FuseNode::write(Request request, fuse_ino_t inode, const char* data, std::size_t size,
                     off_t offset, fuse_file_info* file) {
  const std::span<const std::uint8_t> bytes = session_.written(data, size);
  if (!file->writepage)
    return session_.expect_write(files_.write(std::move(request), FileId{inode}, bytes, offset));
  if (PageCache* cache = cache_of(inode)) cache->write_back(offset, bytes);
  fuse_reply_write(request.release(), size);
}

void FuseNode::ioctl(Request request, fuse_ino_t inode, unsigned code, void* /*address*/,
                     fuse_file_info* /*file*/, unsigned flags, const void* input,
                     std::size_t input_size, std::size_t output_size) {
  files_.ioctl(std::move(request), FileId{inode}, code, flags, bytes_at(input, input_size),
               output_size);
}

void FuseNode::poll(Request request, fuse_ino_t inode, fuse_file_info* file,
                    fuse_pollhandle* poller) {
  files_.poll(std::move(request), FileId{inode}, file->poll_events, poller);
}

}  // namespace cscam::node
