#include "node/endpoint.hpp"

#include <fcntl.h>
#include <fmt/format.h>

#include <stdexcept>
#include <utility>

#include "node/fuse/cuse_node.hpp"
#include "node/fuse/fuse_node.hpp"
#include "node/socket/groups.hpp"
#include "node/socket/socket_node.hpp"
#include "system/log.hpp"
#include "v4l2/core/device.hpp"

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
        "`--device /dev/{0} --cap-add SYS_ADMIN --cap-add SYS_PTRACE`, or use `cscam run`",
        module, error_text());
  }

  Descriptor descriptor;
  std::string problem;
};

/// The value that udev's v4l_id would give ID_V4L_CAPABILITIES.
const char* udev_capabilities(v4l2::Role role) {
  if (role == v4l2::Role::capture) return ":capture:";
  if (role == v4l2::Role::input) return ":video_output:";
  return ":";
}

}  // namespace

Endpoint::Endpoint(const Reservation& reservation, v4l2::Device& device, v4l2::Role role,
                   SuspendGuard& suspend_guard, const EndpointOptions& options)
    : reservation_(reservation), access_(options.access) {
  const std::vector<Entry> entries = entries_of(
      {reservation.number(), v4l2::card_name(device.settings, role), udev_capabilities(role)});
  const auto listen_on = [&](const Descriptor& socket, unsigned number,
                             std::span<const Entry> shown) {
    return std::make_unique<SocketNode>(
        device, role, socket,
        SocketNode::Options{number, shown, options.socket_users, device.settings.limits.handles});
  };
  if (options.kind == Kind::preload) {
    socket_ = listen_on(reservation.socket(), reservation.number(), entries);
  } else {
    start_kernel_nodes(device, role, suspend_guard, options);
  }
  if (options.id_socket && role != v4l2::Role::capture)
    id_socket_ = listen_on(*options.id_socket, number_in_id_group, {});
  if (options.has_private_view) real_entries_ = entries;
  create_entries(real_entries_);
}

void Endpoint::start_kernel_nodes(v4l2::Device& device, v4l2::Role role,
                                  SuspendGuard& suspend_guard, const EndpointOptions& options) {
  KernelDevice fuse{"fuse", options.kind != Kind::cuse};
  KernelDevice cuse{"cuse", options.kind != Kind::fuse};
  if (!fuse.descriptor && !cuse.descriptor) {
    throw std::runtime_error(options.kind == Kind::cuse ? cuse.problem : fuse.problem);
  }
  const auto start_cuse = [&](const std::string& name) {
    auto node =
        std::make_unique<CuseNode>(device, role, suspend_guard, std::move(cuse.descriptor),
                                   CuseNode::Options{name, options.userptr, options.on_lost});
    reservation_.make_device_file(name, node->device_number(), options.access);
    cuse_ = std::move(node);
  };

  if (!fuse.descriptor) {
    if (options.kind == Kind::automatic && role != v4l2::Role::input) {
      log::warning("serving by CUSE alone, which ffmpeg and browsers cannot read: {}",
                   fuse.problem);
    }
    start_cuse(reservation_.name());
    return;
  }
  if (cuse.descriptor) {
    try {
      start_cuse(reservation_.twin_name());
    } catch (const std::runtime_error& error) {
      log::warning("{} has no CUSE twin, so v4l2-ctl will refuse it: {}", reservation_.name(),
                   error.what());
    }
  }
  fuse_ = std::make_unique<FuseNode>(
      device, role, suspend_guard, std::move(fuse.descriptor),
      FuseNode::Options{
          reservation_.make_mount_point(), reservation_.name(),
          cuse_ ? cuse_->device_number() : preload::device_number(reservation_.number()),
          options.access, options.on_lost});
  reservation_.make_symlink();
}

Endpoint::~Endpoint() = default;

void Endpoint::defer_opens() {
  if (fuse_) fuse_->deferred_opens().begin();
  for (SocketNode* const node : {socket_.get(), id_socket_.get()}) {
    if (node) node->open_delay().begin();
  }
}

void Endpoint::resume_opens() {
  if (fuse_) fuse_->deferred_opens().end();
  for (SocketNode* const node : {socket_.get(), id_socket_.get()}) {
    if (node) node->open_delay().end();
  }
}

void Endpoint::set_plugged(bool plugged) {
  if (std::exchange(plugged_, plugged) == plugged) return;
  if (socket_) socket_->set_plugged(plugged);
  if (!plugged) {
    reservation_.remove_device_files();
    return remove_entries(real_entries_);
  }
  if (cuse_) {
    reservation_.make_device_file(fuse_ ? reservation_.twin_name() : reservation_.name(),
                                  cuse_->device_number(), access_);
  }
  if (fuse_) reservation_.make_symlink();
  create_entries(real_entries_);
}

bool Endpoint::responsive() const {
  return (!fuse_ || fuse_->responsive()) && (!cuse_ || cuse_->responsive());
}

}  // namespace cscam::node
