#include "v4l2/core/handle.hpp"

#include <algorithm>
#include <utility>

#include "v4l2/core/backend.hpp"
#include "v4l2/core/device.hpp"

namespace cscam::v4l2 {
namespace {

/// read() and write() I/O is charged for three frames: the one being copied, the newest one, and
/// one being converted.
constexpr std::uint64_t file_io_frames = 3;

}  // namespace

Handle::Handle(Device& its_device, Context& its_context, Role its_role, OpenParameters parameters)
    : device(its_device),
      context(its_context),
      role(its_role),
      open_parameters(std::move(parameters)),
      side(context.side(role)),
      client(join_sides()) {
  device.handles.push_back(this);
}

Handle::~Handle() {
  std::erase(device.handles, this);
  playback.reset();
  client_usage.reset();
  for (Client* const each : clients_) {
    if (each && each->owner == this) each->release();
  }
  if (backend) backend->close();
  for (QueueSide* const each : sides()) {
    if (each) leave(*each);
  }
}

std::array<QueueSide*, 2> Handle::sides() const {
  return {has_direction(role, Role::capture) ? &context.capture : nullptr,
          has_direction(role, Role::input) ? &context.input : nullptr};
}

Client& Handle::join_sides() {
  for (QueueSide* const each : sides()) {
    if (each) clients_[static_cast<std::size_t>(each->role)] = &join(*each);
  }
  return client_on(side);
}

Client& Handle::join(QueueSide& its_side) {
  std::list<Client>& clients = its_side.clients;
  auto found = std::ranges::find_if(clients, [&](const Client& each) {
    return each.key == open_parameters.key && !each.unplugged;
  });
  // Callers from another pid namespace cannot be told apart, so they share nothing.
  if (found == clients.end() || open_parameters.key.id == 0) {
    found =
        clients.emplace(clients.end(), open_parameters, its_side.negotiator.default_format(nullptr),
                        device.budget_for(open_parameters.key, role));
    found->interval = its_side.default_interval;
  }
  found->handles.push_back(this);
  return *found;
}

void Handle::leave(QueueSide& its_side) {
  Client& leaving = client_on(its_side);
  std::erase(leaving.handles, this);
  if (!leaving.handles.empty()) return;
  // A process that sets a format or a rate and never streams, as v4l2-ctl does, means it for
  // others.
  if (!leaving.streamed && !leaving.unplugged) {
    if (leaving.requested_format)
      its_side.negotiator.set_default_format(*leaving.requested_format, leaving);
    if (leaving.interval_was_set) its_side.default_interval = leaving.interval;
  }
  its_side.clients.remove_if([&](const Client& each) { return &each == &leaving; });
}

bool Handle::belongs_to(const ProcessKey& process, Role node) const {
  return open_parameters.key == process && process.id != 0 && role == node;
}

QueueSide* Handle::side_for(std::uint32_t buffer_type) const {
  for (QueueSide* const each : sides()) {
    if (each && each->type == buffer_type) return each;
  }
  return nullptr;
}

Client& Handle::client_on(const QueueSide& its_side) const {
  return *clients_[static_cast<std::size_t>(its_side.role)];
}

const pixel::PixelFormat* Handle::find_format(pixel::Fourcc fourcc) const {
  for (const QueueSide* const each : sides()) {
    if (!each) continue;
    if (const pixel::PixelFormat* format = each->negotiator.find(fourcc)) return format;
  }
  return nullptr;
}

void Handle::wake() {
  for (Client* const each : clients_) {
    if (each) each->changed.notify();
  }
  if (open_parameters.wake_pollers) open_parameters.wake_pollers();
}

bool Handle::update_events() {
  if (client_usage) client_usage->update(events);
  return events.pending() > 0;
}

bool Handle::like_v4l2loopback() const {
  return role == Role::input && device.settings.like_v4l2loopback;
}

bool Handle::does_io() const {
  return std::ranges::any_of(clients_, [](const Client* each) { return each && each->owner; });
}

Outcome Handle::start_file_io(Role direction) {
  if (client.unplugged) return camera_is_unplugged;
  if (!open_parameters.read_write || role != direction)
    return {EINVAL, "not an I/O method of this node"};
  if (client.owner) {
    if (client.owner != this) return {EBUSY, "another handle owns the queue"};
    return client.queue ? Outcome{EBUSY, "buffers are allocated"} : success;
  }
  ChargeRef charge = client.budget->charge(
      file_io_frames * (client.format.paired ? 2 : 1) *
      std::max<std::uint64_t>(client.format.frame.frame_bytes(), client.format.sizes[0]));
  if (!charge) return {ENOMEM, "--max-client-memory or --max-memory is reached"};
  if (const Outcome started = backend->start_file_io(std::move(charge)); started.failed())
    return started;
  client.owner = this;
  client.streamed = true;
  return success;
}

}  // namespace cscam::v4l2
