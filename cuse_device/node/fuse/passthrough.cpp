#include "node/fuse/passthrough.hpp"

#include <linux/fuse.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <cstdarg>
#include <cstddef>
#include <cstdio>
#include <cstring>
#include <mutex>
#include <string_view>
#include <utility>

namespace cscam::node {

#if FUSE_VERSION >= FUSE_MAKE_VERSION(3, 17)

namespace {

/// Prints libfuse's messages as libfuse would, except that a backing file was refused. That happens
/// at every open() under `cscam run`, and is no error: the handle uses the page cache instead.
void print_libfuse_message(fuse_log_level /*level*/, const char* format, va_list arguments) {
  if (std::string_view{format}.starts_with("fuse: passthrough_open")) return;
  std::vfprintf(stderr, format, arguments);
}

int open_backing_file(fuse_session* /*session*/, const Request& request, int file) {
  return fuse_passthrough_open(request.get(), file);
}

void close_backing_file(fuse_session* /*session*/, const Request& request, int id) {
  fuse_passthrough_close(request.get(), id);
}

int reply_with_backing_file(Request request, fuse_ino_t inode, int id) {
  fuse_file_info file{};
  file.fh = inode;
  file.direct_io = 1;
  file.backing_id = id;
  return fuse_reply_open(request.release(), &file);
}

}  // namespace

MmapFeatures enable_mmap_features(fuse_conn_info& connection,
                                  std::span<const std::uint8_t> /*init_request*/) {
  static std::once_flag once;
  std::call_once(once, fuse_set_log_func, print_libfuse_message);
  // FuseNode sets `want` too, and libfuse rejects changes to both `want` and `want_ext`.
  connection.want |= connection.capable & (FUSE_CAP_DIRECT_IO_ALLOW_MMAP | FUSE_CAP_PASSTHROUGH);
  // A memfd is on no stacked file system. libfuse adds one, and sends a max_stack_depth of 1.
  connection.max_backing_stack_depth = FUSE_BACKING_STACKED_UNDER;
  return {.direct_io_allows_mmap = (connection.want & FUSE_CAP_DIRECT_IO_ALLOW_MMAP) != 0,
          .passthrough = (connection.want & FUSE_CAP_PASSTHROUGH) != 0};
}

void amend_init_reply(std::span<iovec> /*message*/) {}

#else  // libfuse 3.14 to 3.16. The definitions are those of Linux 6.9's <linux/fuse.h>.

namespace {

/// FUSE_DIRECT_IO_ALLOW_MMAP and FUSE_PASSTHROUGH, as bits of FUSE_INIT's `flags2`.
constexpr std::uint32_t init_direct_io_allow_mmap = 1 << 4;
constexpr std::uint32_t init_passthrough = 1 << 5;

/// fuse_backing_map, FUSE_DEV_IOC_BACKING_OPEN and FUSE_DEV_IOC_BACKING_CLOSE.
struct BackingMap {
  std::int32_t descriptor;
  std::uint32_t flags = 0;
  std::uint64_t padding = 0;
};
constexpr unsigned long backing_open = _IOW(229, 1, BackingMap);
constexpr unsigned long backing_close = _IOW(229, 2, std::uint32_t);

/// fuse_open_out and FOPEN_PASSTHROUGH.
struct OpenReply {
  std::uint64_t fh;
  std::uint32_t open_flags;
  std::int32_t backing_id;
};
constexpr std::uint32_t open_passthrough = 1 << 7;

/// The bits to add to this thread's next message. libfuse replies to FUSE_INIT on the thread that
/// ran the `init` operation, straight after it.
thread_local std::uint32_t pending_init_flags2 = 0;

int open_backing_file(fuse_session* session, const Request& /*request*/, int file) {
  BackingMap map{file};
  return ioctl(fuse_session_fd(session), backing_open, &map);
}

void close_backing_file(fuse_session* session, const Request& /*request*/, int id) {
  ioctl(fuse_session_fd(session), backing_close, &id);
}

int reply_with_backing_file(Request request, fuse_ino_t inode, int id) {
  const OpenReply reply{inode, open_passthrough | FOPEN_DIRECT_IO, id};
  return fuse_reply_buf(request.release(), reinterpret_cast<const char*>(&reply), sizeof reply);
}

}  // namespace

MmapFeatures enable_mmap_features(fuse_conn_info& /*connection*/,
                                  std::span<const std::uint8_t> init_request) {
  const std::span<const std::uint8_t> body = init_request.subspan(sizeof(fuse_in_header));
  fuse_init_in offer{};
  std::memcpy(&offer, body.data(), std::min(sizeof offer, body.size()));
  if (!(offer.flags & FUSE_INIT_EXT)) return {};
  pending_init_flags2 = offer.flags2 & (init_direct_io_allow_mmap | init_passthrough);
  return {.direct_io_allows_mmap = (offer.flags2 & init_direct_io_allow_mmap) != 0,
          .passthrough = (offer.flags2 & init_passthrough) != 0};
}

void amend_init_reply(std::span<iovec> message) {
  const std::uint32_t flags2 = std::exchange(pending_init_flags2, 0);
  if (flags2 == 0 || message.size() != 2 || message[1].iov_len != sizeof(fuse_init_out)) return;
  auto& reply = *static_cast<fuse_init_out*>(message[1].iov_base);
  reply.flags |= FUSE_INIT_EXT;
  reply.flags2 |= flags2;
  // The field after `flags2` is max_stack_depth. A depth of 1 allows passthrough to a plain file.
  constexpr std::uint32_t depth = 1;
  constexpr std::size_t offset = offsetof(fuse_init_out, flags2) + sizeof reply.flags2;
  std::memcpy(reinterpret_cast<char*>(&reply) + offset, &depth, sizeof depth);
}

#endif

bool BackingFiles::add(const Request& request, fuse_ino_t inode, const Descriptor& file) {
  remove(request, inode);
  const int id = open_backing_file(session_, request, file.get());
  if (id <= 0) return false;
  ids_[inode] = id;
  return true;
}

void BackingFiles::remove(const Request& request, fuse_ino_t inode) {
  if (const auto entry = ids_.extract(inode)) close_backing_file(session_, request, entry.mapped());
}

int BackingFiles::reply_open(Request request, fuse_ino_t inode) const {
  return reply_with_backing_file(std::move(request), inode, ids_.at(inode));
}

}  // namespace cscam::node
