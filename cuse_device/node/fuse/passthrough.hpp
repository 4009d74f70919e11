// FUSE passthrough (Linux 6.9), by which a client's mmap() of the node maps one of our memfds.
// libfuse supports it from 3.17. For 3.14 to 3.16, passthrough.cpp speaks to the kernel itself.
#pragma once

#include <fuse_lowlevel.h>
#include <sys/uio.h>

#include <cstdint>
#include <map>
#include <span>

#include "node/fuse/request.hpp"
#include "system/descriptor.hpp"

namespace cscam::node {

/// The optional kernel features that decide how a node can be mapped.
struct MmapFeatures {
  /// Linux 6.6: a file that is opened with direct_io can still be mapped with MAP_SHARED.
  bool direct_io_allows_mmap = false;
  bool passthrough = false;
};

/// Enables whichever of the features the kernel offers, and returns them. Call it from the `init`
/// operation. `init_request` is the FUSE_INIT request, with its header.
MmapFeatures enable_mmap_features(fuse_conn_info& connection,
                                  std::span<const std::uint8_t> init_request);

/// Session calls this for each message before it goes to the kernel. With an old libfuse, it adds
/// the enabled features to the reply to FUSE_INIT. It changes nothing else.
void amend_init_reply(std::span<iovec> message);

/// The backing files that are registered with the kernel, by inode. A FuseNode owns one, and only
/// its session's thread uses it. The kernel drops those that remain when the connection ends.
class BackingFiles {
 public:
  explicit BackingFiles(fuse_session* session) : session_(session) {}

  /// Registers `file` for `inode`. Returns false if the kernel refuses, as in a user namespace.
  bool add(const Request& request, fuse_ino_t inode, const Descriptor& file);
  /// Unregisters the inode's file, if it has one. libfuse needs an unanswered request for that.
  void remove(const Request& request, fuse_ino_t inode);
  /// Answers FUSE_OPEN for an inode that was added. mmap() then goes to the backing file, while
  /// direct_io keeps read() and write() coming to us. Returns what fuse_reply_open() does.
  int reply_open(Request request, fuse_ino_t inode) const;

 private:
  fuse_session* const session_;
  std::map<fuse_ino_t, int> ids_;
};

}  // namespace cscam::node
