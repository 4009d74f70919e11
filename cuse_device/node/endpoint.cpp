#include "node/endpoint.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <sys/sysmacros.h>

#include <stdexcept>
#include <utility>

#include "node/fuse/cuse_node.hpp"
#include "node/fuse/fuse_node.hpp"
#include "system/log.hpp"

namespace cscam::node {
namespace {

/// An open /dev/fuse or /dev/cuse, or the message that says why it cannot be opened.
struct KernelDevice {
  KernelDevice(const char* module, bool wanted) {
    if (!wanted) return;
    descriptor = Descriptor{open(fmt::format("/dev/{}", module).c_str(), O_RDWR | O_CLOEXEC)};
    if (descriptor) return;
    problem = fmt::format(
        "cannot open /dev/{0}: {1}. Run as root after `modprobe {0}`; in a container add "
        "`--device /dev/{0} --cap-add SYS_ADMIN --cap-add SYS_PTRACE`",
        module, error_text());
  }

  Descriptor descriptor;
  std::string problem;
};

}  // namespace

dev_t unused_device_number(unsigned number) {
  return makedev(81, 1024 + number);
}

Endpoint::Endpoint(const Reservation& reservation, v4l2::Device& device, v4l2::Role role,
                   SuspendGuard& suspend_guard, const EndpointOptions& options)
    : reservation_(reservation), access_(options.access) {
  KernelDevice fuse{"fuse", options.kind != Kind::cuse};
  KernelDevice cuse{"cuse", options.kind != Kind::fuse};
  if (!fuse.descriptor && !cuse.descriptor) {
    throw std::runtime_error(options.kind == Kind::cuse ? cuse.problem : fuse.problem);
  }
  const auto start_cuse = [&](const std::string& name) {
    auto node =
        std::make_unique<CuseNode>(device, role, suspend_guard, std::move(cuse.descriptor),
                                   CuseNode::Options{name, options.userptr, options.on_lost});
    reservation.make_device_file(name, node->device_number(), options.access);
    cuse_ = std::move(node);
  };

  if (!fuse.descriptor) {
    if (options.kind == Kind::automatic && role != v4l2::Role::input) {
      log::warning("serving by CUSE alone, which ffmpeg and browsers cannot read: {}",
                   fuse.problem);
    }
    start_cuse(reservation.name());
    return;
  }
  if (cuse.descriptor) {
    try {
      start_cuse(reservation.twin_name());
    } catch (const std::runtime_error& error) {
      log::warning("{} has no CUSE twin, so v4l2-ctl will refuse it: {}", reservation.name(),
                   error.what());
    }
  }
  fuse_ = std::make_unique<FuseNode>(
      device, role, suspend_guard, std::move(fuse.descriptor),
      FuseNode::Options{reservation.make_mount_point(), reservation.name(),
                        cuse_ ? cuse_->device_number() : unused_device_number(reservation.number()),
                        options.access, options.on_lost});
  reservation.make_symlink();
}

Endpoint::~Endpoint() = default;

void Endpoint::defer_opens() {
  if (fuse_) fuse_->deferred_opens().begin();
}

void Endpoint::resume_opens() {
  if (fuse_) fuse_->deferred_opens().end();
}

void Endpoint::set_plugged(bool plugged) {
  if (std::exchange(plugged_, plugged) == plugged) return;
  if (!plugged) return reservation_.remove_device_files();
  if (cuse_) {
    reservation_.make_device_file(fuse_ ? reservation_.twin_name() : reservation_.name(),
                                  cuse_->device_number(), access_);
  }
  if (fuse_) reservation_.make_symlink();
}

bool Endpoint::responsive() const {
  return (!fuse_ || fuse_->responsive()) && (!cuse_ || cuse_->responsive());
}

}  // namespace cscam::node
