// A node as a real character device, made with CUSE. CUSE has no mmap(), so it offers only read(),
// write() and USERPTR.
#pragma once

#include <sys/types.h>

#include <functional>
#include <string>

#include "node/fuse/files.hpp"
#include "node/fuse/session.hpp"

namespace cscam::node {

/// Passes libfuse's CUSE operations on to Files. An Endpoint owns it. The operations run on the
/// session's thread.
class CuseNode {
 public:
  struct Options {
    /// The kernel's DEVNAME: the path under /dev.
    std::string name;
    bool userptr;
    std::function<void()> on_lost;
  };

  /// `connection` is an open /dev/cuse. Throws std::exception.
  CuseNode(v4l2::Device& device, v4l2::Role role, SuspendGuard& suspend_guard,
           Descriptor connection, const Options& options);
  ~CuseNode();

  dev_t device_number() const { return device_number_; }
  bool responsive() const { return session_.responsive(); }

 private:
  static fuse_session* make_session(CuseNode* node, const std::string& name);

  // libfuse's operations.
  void open(Request request, fuse_file_info* file);
  void release(Request request, fuse_file_info* file);
  void read(Request request, std::size_t size, off_t offset, fuse_file_info* file);
  void write(Request request, const char* data, std::size_t size, off_t offset,
             fuse_file_info* file);
  void ioctl(Request request, int code, void* address, fuse_file_info* file, unsigned flags,
             const void* input, std::size_t input_size, std::size_t output_size);
  void poll(Request request, fuse_file_info* file, fuse_pollhandle* poller);

  const IoMethods methods_;
  dev_t device_number_ = 0;
  Session session_;
  /// Only the session's thread uses these two.
  std::uint64_t last_file_ = 0;
  Files files_;
};

}  // namespace cscam::node
