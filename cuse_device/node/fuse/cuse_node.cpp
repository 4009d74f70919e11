#include "node/fuse/cuse_node.hpp"

#include <cuse_lowlevel.h>
#include <sys/sysmacros.h>

#include <algorithm>
#include <sstream>
#include <stdexcept>
#include <utility>

namespace cscam::node {
namespace {

/// The kernel chooses a CUSE device's number, and reports it only in sysfs.
dev_t assigned_number(std::string name) {
  std::ranges::replace(name, '/', '!');
  const std::string path = "/sys/class/cuse/" + name + "/dev";
  std::istringstream text{read_file(path).value_or("")};
  unsigned major_number = 0;
  unsigned minor_number = 0;
  char colon = 0;
  if (!(text >> major_number >> colon >> minor_number)) {
    throw std::runtime_error("the kernel made no CUSE device: cannot read " + path);
  }
  return makedev(major_number, minor_number);
}

}  // namespace

fuse_session* CuseNode::make_session(CuseNode* node, const std::string& name) {
  static constexpr cuse_lowlevel_ops operations{
      .open = operation<&CuseNode::open>,
      .read = operation<&CuseNode::read>,
      .write = operation<&CuseNode::write>,
      .release = operation<&CuseNode::release>,
      .ioctl = operation<&CuseNode::ioctl>,
      .poll = operation<&CuseNode::poll>,
  };
  const std::string setting = "DEVNAME=" + name;
  const char* settings[] = {setting.c_str()};
  const cuse_info info{.dev_info_argc = 1, .dev_info_argv = settings};
  return cuse_lowlevel_new(SessionArguments{}.get(), &info, &operations, node);
}

CuseNode::CuseNode(v4l2::Device& device, v4l2::Role role, SuspendGuard& suspend_guard,
                   Descriptor connection, const Options& options)
    : methods_{.userptr = options.userptr, .read_write = true},
      session_(make_session(this, options.name), std::move(connection)),
      files_(device, role, "cuse", suspend_guard) {
  session_.handle_init();
  device_number_ = assigned_number(options.name);
  session_.start("cuse", options.on_lost);
}

CuseNode::~CuseNode() {
  files_.drain();
  session_.stop();
}

void CuseNode::open(Request request, fuse_file_info* file) {
  const FileId id{file->fh = ++last_file_};
  if (const int error = files_.open(request, id, file->flags, methods_)) {
    return request.reply_error(error);
  }
  if (fuse_reply_open(request.release(), file) != 0) files_.close(id);
}

void CuseNode::release(Request request, fuse_file_info* file) {
  files_.close(FileId{file->fh});
  request.reply_error(0);
}

void CuseNode::read(Request request, std::size_t size, off_t offset, fuse_file_info* file) {
  files_.read(std::move(request), FileId{file->fh}, file->flags, size, offset);
}

void CuseNode::write(Request request, const char* data, std::size_t size, off_t offset,
                     fuse_file_info* file) {
  session_.expect_write(
      files_.write(std::move(request), FileId{file->fh}, session_.write_data(data, size), offset));
}

void CuseNode::ioctl(Request request, int code, void* /*address*/, fuse_file_info* file,
                     unsigned flags, const void* input, std::size_t input_size,
                     std::size_t output_size) {
  files_.ioctl(std::move(request), FileId{file->fh}, code, flags, bytes_at(input, input_size),
               output_size);
}

void CuseNode::poll(Request request, fuse_file_info* file, fuse_pollhandle* poller) {
  files_.poll(std::move(request), FileId{file->fh}, file->poll_events, poller);
}

}  // namespace cscam::node
