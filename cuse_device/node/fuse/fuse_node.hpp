// A node as the one file of a FUSE mount. Only a regular file can be mapped, but clients insist on
// a character device, so stat() is shown the one and open() gets the other.
#pragma once

#include <sys/stat.h>

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "node/access.hpp"
#include "node/fuse/deferred_opens.hpp"
#include "node/fuse/entry_invalidator.hpp"
#include "node/fuse/files.hpp"
#include "node/fuse/session.hpp"
#include "node/memory/page_cache.hpp"

namespace cscam::node {

class FuseNode {
 public:
  struct Options {
    /// An empty folder to mount on, and the file's name in it.
    std::string folder;
    std::string name;
    /// What stat() reports.
    dev_t device_number;
    Access access;
    std::function<void()> on_lost;
  };

  /// `channel` is an open /dev/fuse. Throws std::exception.
  FuseNode(v4l2::Device& device, v4l2::Role role, SuspendGuard& lull, Descriptor channel,
           Options options);
  ~FuseNode();

  bool responsive() const { return session_.responsive(); }
  DeferredOpens& deferred_opens() { return deferred_opens_; }

 private:
  class Lookup;

  static fuse_session* make_session(FuseNode* node);
  struct stat attributes(fuse_ino_t inode) const;
  /// Null unless it is open and its buffers are in the page cache.
  PageCache* cache_of(fuse_ino_t inode) const;
  void close(fuse_ino_t inode);

  // libfuse's operations.
  void initialise(fuse_conn_info& connection);
  void lookup(Request request, fuse_ino_t parent, const char* name);
  void forget(Request request, fuse_ino_t inode, std::uint64_t lookups);
  void get_attributes(Request request, fuse_ino_t inode, fuse_file_info* file);
  void set_attributes(Request request, fuse_ino_t inode, struct stat* wanted, int which,
                      fuse_file_info* file);
  void get_extended_attribute(Request request, fuse_ino_t inode, const char* name,
                              std::size_t size);
  void read_folder(Request request, fuse_ino_t inode, std::size_t size, off_t offset,
                   fuse_file_info* file);
  void open(Request request, fuse_ino_t inode, fuse_file_info* file);
  void release(Request request, fuse_ino_t inode, fuse_file_info* file);
  void read(Request request, fuse_ino_t inode, std::size_t size, off_t offset,
            fuse_file_info* file);
  void write(Request request, fuse_ino_t inode, const char* data, std::size_t size, off_t offset,
             fuse_file_info* file);
  void ioctl(Request request, fuse_ino_t inode, unsigned code, void* address, fuse_file_info* file,
             unsigned flags, const void* input, std::size_t input_size, std::size_t output_size);
  void poll(Request request, fuse_ino_t inode, fuse_file_info* file, fuse_pollhandle* poller);

  const v4l2::Role role_;
  const Options options_;
  const time_t created_;
  /// Set before the session's thread starts.
  bool has_acl_ = false;
  bool shares_ = false;
  /// Whether a file that bypasses the page cache for read() and write() can still be mapped.
  bool maps_direct_files_ = false;
  std::size_t largest_piece_ = 0;
  std::atomic<fuse_ino_t> last_inode_;

  Session session_;
  DeferredOpens deferred_opens_;
  /// Empty once the node is going away.
  std::optional<EntryInvalidator> invalidator_;
  /// These four belong to the session's thread.
  std::map<fuse_ino_t, std::unique_ptr<BufferSpace>> open_;
  /// For shared buffers that may still be mapped after their handle has closed.
  std::multimap<fuse_ino_t, std::vector<v4l2::ChargeRef>> lingering_;
  std::vector<std::uint8_t> scratch_;
  Files files_;
  Workers lookups_;
};

}  // namespace cscam::node
