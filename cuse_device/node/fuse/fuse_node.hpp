// A node as the only file in a FUSE mount. FUSE can map only a regular file, but clients check for
// a character device. So a lookup for stat() gets a character device, and a lookup for open() gets
// a regular file.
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
#include "node/fuse/passthrough.hpp"
#include "node/fuse/session.hpp"
#include "node/memory/page_cache.hpp"

namespace cscam::node {

/// Implements the file system, gives each open file its buffer memory, and passes V4L2 requests on
/// to Files. An Endpoint owns it. The operations run on the session's thread, except that workers
/// answer lookups.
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

  /// `connection` is an open /dev/fuse. Throws std::exception.
  FuseNode(v4l2::Device& device, v4l2::Role role, SuspendGuard& suspend_guard,
           Descriptor connection, Options options);
  ~FuseNode();

  bool responsive() const { return session_.responsive(); }
  DeferredOpens& deferred_opens() { return deferred_opens_; }

 private:
  class Lookup;

  static fuse_session* make_session(FuseNode* node);
  struct stat attributes(fuse_ino_t inode) const;
  /// Returns null unless the inode is open and its buffers are in the page cache.
  PageCache* cache_of(fuse_ino_t inode) const;
  /// Gives the inode shared buffers. Returns false if it must use the page cache instead.
  bool add_shared_memory(const Request& request, fuse_ino_t inode);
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
  bool can_share_buffers_ = false;
  /// Whether a file that bypasses the page cache for read() and write() can still be mapped.
  bool direct_io_allows_mmap_ = false;
  std::size_t max_write_ = 0;
  std::atomic<fuse_ino_t> last_inode_;

  Session session_;
  DeferredOpens deferred_opens_;
  /// The destructor resets it before the session stops.
  std::optional<EntryInvalidator> invalidator_;
  /// Only the session's thread uses the members from here to `files_`.
  std::map<fuse_ino_t, std::unique_ptr<BufferSpace>> buffer_spaces_;
  /// A client may keep shared buffers mapped after it closes the file. They count against the
  /// memory budget until the kernel forgets the inode.
  std::multimap<fuse_ino_t, std::vector<v4l2::ChargeRef>> charges_until_forget_;
  std::vector<std::uint8_t> scratch_;
  BackingFiles backing_files_;
  Files files_;
  Workers lookups_;
};

}  // namespace cscam::node
