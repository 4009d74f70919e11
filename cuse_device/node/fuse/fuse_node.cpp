#include "node/fuse/fuse_node.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <linux/fuse.h>
#include <sys/mount.h>
#include <unistd.h>

#include <algorithm>
#include <ctime>
#include <string_view>
#include <utility>

#include "node/memory/shared_memory.hpp"
#include "node/proc/lookup_purpose.hpp"
#include "node/proc/procfs.hpp"
#include "system/log.hpp"
#include "system/pages.hpp"

namespace cscam::node {
namespace {

/// The character device that stat() sees. Every higher inode is a regular file, made for one
/// lookup.
constexpr fuse_ino_t device_inode = FUSE_ROOT_ID + 1;

constexpr double forever = 1e9;
constexpr std::size_t lookup_threads = 16;

/// Answers FUSE_OPEN with FOPEN_STREAM, for which fuse_file_info has no field. A stream has no file
/// position, so each write() starts at offset 0 and reuses the same few cached pages, if it needs
/// any. FOPEN_KEEP_CACHE is left out, so an inode that is opened again starts empty.
int reply_open_as_stream(Request request, fuse_ino_t inode, bool direct_io) {
  fuse_open_out reply{.fh = inode, .open_flags = FOPEN_STREAM};
  if (direct_io) reply.open_flags |= FOPEN_DIRECT_IO;
  return fuse_reply_buf(request.release(), reinterpret_cast<const char*>(&reply), sizeof reply);
}

/// The kernel limits a FUSE mount to 1 % of all dirty pages, and a producer's buffers can exceed
/// that.
void lift_dirty_limit(const std::string& mount) {
  struct statx status {};
  if (statx(AT_FDCWD, mount.c_str(), AT_STATX_DONT_SYNC, 0, &status) != 0) return;
  const std::string folder =
      fmt::format("/sys/class/bdi/{}:{}/", status.stx_dev_major, status.stx_dev_minor);
  write_file(folder + "max_ratio", "100");
  write_file(folder + "strict_limit", "0");
}

}  // namespace

/// A lookup that runs on a worker, because reading the caller's system call from /proc can take a
/// while. It deletes itself.
class FuseNode::Lookup final : public Workers::Job {
 public:
  Lookup(FuseNode& node, Request request) : node_(node), request_(std::move(request)) {}

  void run() noexcept override {
    const std::unique_ptr<Lookup> self{this};
    try {
      const fuse_ino_t inode = is_in_stat(request_.thread()) ? device_inode : ++node_.last_inode_;
      // `entry_timeout` is 0, so the kernel repeats the lookup on every path walk.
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

FuseNode::FuseNode(v4l2::Device& device, v4l2::Role role, SuspendGuard& suspend_guard,
                   Descriptor connection, Options options)
    : role_(role),
      options_(std::move(options)),
      created_(std::time(nullptr)),
      last_inode_(device_inode),
      session_(make_session(this), std::move(connection)),
      invalidator_(std::in_place, session_.get(), options_.name),
      backing_files_(session_.get()),
      files_(device, role, "fuse", suspend_guard),
      lookups_(lookup_threads) {
  // fuse_session_mount() is not used, because it would run helper programs and would not return the
  // cause of a failure.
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
  session_.handle_init();
  if (role != v4l2::Role::capture) lift_dirty_limit(options_.folder);
  session_.start(options_.name, [this] {
    for (const auto& [inode, space] : buffer_spaces_) {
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
  const MmapFeatures features = enable_mmap_features(connection, session_.current_request());
  direct_io_allows_mmap_ = features.direct_io_allows_mmap;
  can_share_buffers_ = features.passthrough && !why_sharing_is_disabled();
  // Releases and write-back are background requests. The limit is high enough that they are not
  // delayed behind later requests, and low enough that one client's read-ahead cannot delay all the
  // others.
  connection.max_background = 64;
  // 256 pages is the kernel's default limit on the size of a request.
  connection.max_write = max_write_ =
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
    // GStreamer caches a memory-to-memory node's capabilities until the file's size or its time in
    // seconds changes. So each daemon reports a different size.
    if (role_ == v4l2::Role::both) result.st_size = getpid();
  } else {
    result.st_mode = S_IFREG | (has_acl_ ? mode_with_acl(options_.access) : options_.access.mode);
    result.st_size = BufferSpace::file_size;
  }
  return result;
}

PageCache* FuseNode::cache_of(fuse_ino_t inode) const {
  const auto found = buffer_spaces_.find(inode);
  return found == buffer_spaces_.end() ? nullptr : dynamic_cast<PageCache*>(found->second.get());
}

void FuseNode::lookup(Request request, fuse_ino_t parent, const char* name) {
  if (parent != FUSE_ROOT_ID || name != options_.name) return request.reply_error(ENOENT);
  auto job = std::make_unique<Lookup>(*this, std::move(request));
  if (lookups_.post(*job)) static_cast<void>(job.release());
}

void FuseNode::forget(Request request, fuse_ino_t inode, std::uint64_t /*lookups*/) {
  charges_until_forget_.erase(inode);
  backing_files_.remove(request, inode);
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
  // An inode can be opened twice through /proc/PID/fd or a bind mount. That is refused, because two
  // handles must never share pages.
  if (buffer_spaces_.contains(inode)) return request.reply_error(EBUSY);
  const bool mappable = (file->flags & O_ACCMODE) != O_WRONLY;
  const std::optional<std::uint64_t> size_limit =
      role_ == v4l2::Role::input ? file_size_limit(request.thread()) : std::nullopt;
  // A shared file's position grows with each write(), and past RLIMIT_FSIZE the writer is killed.
  const bool try_sharing = can_share_buffers_ && mappable && !size_limit;
  const bool shared = try_sharing && add_shared_memory(request, inode);
  IoMethods methods{.own_inode = inode, .file_size_limit = size_limit};
  if (shared) {
    methods.read_write = true;
    // A passthrough file cannot be a stream, so its offsets grow from call to call.
    methods.min_full_request = max_write_ - page_size();
  } else {
    buffer_spaces_[inode] = std::make_unique<PageCache>(session_.get(), inode);
    // Without direct_io, the page cache would answer a read() and we would never see it.
    methods.read_write = role_ == v4l2::Role::input || direct_io_allows_mmap_;
  }
  methods.mappable = buffer_spaces_[inode].get();
  if (const int error = files_.open(request, FileId{inode}, file->flags, methods)) {
    buffer_spaces_.erase(inode);
    backing_files_.remove(request, inode);
    return request.reply_error(error);
  }
  const bool direct_io = !mappable || direct_io_allows_mmap_;
  const int result = shared ? backing_files_.reply_open(std::move(request), inode)
                            : reply_open_as_stream(std::move(request), inode, direct_io);
  // No FUSE_RELEASE follows a reply that failed. FUSE_FORGET then removes the backing file.
  if (result != 0) close(inode);
}

bool FuseNode::add_shared_memory(const Request& request, fuse_ino_t inode) {
  auto memory = SharedMemory::create(inode, role_, [this] {
    if (invalidator_) invalidator_->schedule();
  });
  if (!memory || !backing_files_.add(request, inode, memory->file())) return false;
  buffer_spaces_[inode] = std::move(memory);
  return true;
}

void FuseNode::close(fuse_ino_t inode) {
  files_.close(FileId{inode});
  const auto closed = buffer_spaces_.extract(inode);
  if (!closed) return;
  if (auto charges = closed.mapped()->charges_after_close(); !charges.empty())
    charges_until_forget_.emplace(inode, std::move(charges));
}

void FuseNode::release(Request request, fuse_ino_t inode, fuse_file_info* /*file*/) {
  close(inode);
  backing_files_.remove(request, inode);
  request.reply_error(0);
}

void FuseNode::read(Request request, fuse_ino_t inode, std::size_t size, off_t offset,
                    fuse_file_info* file) {
  // The kernel sets `lock_owner` only for a client's direct read(). Other reads fill the page
  // cache.
  if (file->lock_owner != 0)
    return files_.read(std::move(request), FileId{inode}, file->flags, size, offset);
  PageCache* const cache = cache_of(inode);
  if (!cache || offset + size <= BufferSpace::first_offset) return request.reply_error(EINVAL);
  scratch_.resize(size);
  // Pages outside any buffer are refused on the input node. A client that dirtied them would make
  // the kernel throttle the producer.
  if (!cache->read(offset, scratch_) && role_ != v4l2::Role::capture)
    return request.reply_error(EINVAL);
  request.reply_bytes(scratch_);
}

void FuseNode::write(Request request, fuse_ino_t inode, const char* data, std::size_t size,
                     off_t offset, fuse_file_info* file) {
  const std::span<const std::uint8_t> bytes = session_.write_data(data, size);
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
