#include "v4l2/core/handle.hpp"

#include <poll.h>

#include <algorithm>
#include <utility>

#include "system/descriptor.hpp"
#include "system/log.hpp"
#include "v4l2/core/call.hpp"
#include "v4l2/ioctl/table.hpp"
#include "v4l2/m2m/m2m_context.hpp"

namespace cscam::v4l2 {
namespace {

/// read() and write() hold a frame being copied, the newest one and one on its way.
constexpr std::uint64_t file_io_frames = 3;

constexpr unsigned readable = POLLIN | POLLRDNORM;
constexpr unsigned writable = POLLOUT | POLLWRNORM;

Outcome logged(const Side& side, const camera::Process& process, const char* request,
               Outcome outcome) {
  if (outcome.failed() && log::verbose()) {
    log::debug("video{} {}[{}]: {}: {}: {}", side.number, process.name, process.id, request,
               error_text(outcome.error), outcome.reason);
  }
  return outcome;
}

/// A frame that is written could not be told from one that is read.
Opening for_role(Opening opening, Role role) {
  opening.read_write = opening.read_write && role != Role::both;
  return opening;
}

}  // namespace

Outcome open_handle(Device& device, Role role, const Opening& opening,
                    std::unique_ptr<Handle>& handle) {
  Side& side = device.context.side(role);
  const std::scoped_lock lock{device.mutex};
  const Limits& limits = device.settings.limits;
  const Outcome outcome = guarded([&]() -> Outcome {
    if (device.handles.size() >= limits.handles) return {EMFILE, "--max-handles is reached"};
    const auto beside = [&](const Handle* other) { return other->is_beside(opening.key, role); };
    if (std::cmp_greater_equal(std::ranges::count_if(device.handles, beside),
                               limits.client_handles))
      return {EMFILE, "--max-client-handles is reached"};
    device.handles.reserve(device.handles.size() + 1);
    handle = std::make_unique<Handle>(device, role, opening);
    return success;
  });
  side.clients.remove_if([](const Client& client) { return client.handles.empty(); });
  return logged(side, opening.process, "open", outcome);
}

Handle::Handle(Device& its_device, Role its_role, Opening its_opening)
    : device(its_device),
      role(its_role),
      opening(for_role(std::move(its_opening), role)),
      own_context_(role == Role::both
                       ? std::make_unique<Context>(device.settings, device.context.capture.number)
                       : nullptr),
      context(own_context_ ? *own_context_ : device.context),
      side(context.side(role)),
      client(join(side)),
      stranger_(device.settings.quirks && !client.quirk) {
  if (own_context_) {
    join(context.input);
    context.transcoder = std::make_shared<M2mContext>(*this);
  }
  device.handles.push_back(this);
}

Client& Handle::join(Side& its_side) {
  std::list<Client>& clients = its_side.clients;
  auto found = std::ranges::find(clients, opening.key, &Client::key);
  // Callers from another pid namespace cannot be told apart, so they share nothing.
  if (found == clients.end() || opening.key.id == 0) {
    found = clients.emplace(clients.end(), opening, its_side.negotiator.standing(nullptr),
                            device.budget_for(opening.key, role));
    found->interval = its_side.standing_interval;
  }
  found->handles.push_back(this);
  return *found;
}

Handle::~Handle() {
  const std::scoped_lock lock{device.mutex};
  std::erase(device.handles, this);
  if (client.owner == this) client.release();
  if (own_context_) {
    client_on(context.input).release();
    context.transcoder->detach();
    return;
  }
  std::erase(client.handles, this);
  if (!client.handles.empty()) return;
  if (!client.streamed) {
    if (client.requested_format)
      side.negotiator.set_default_format(*client.requested_format, client);
    if (client.set_interval) side.standing_interval = client.interval;
  }
  side.clients.remove_if([this](const Client& each) { return &each == &client; });
}

bool Handle::is_beside(const ProcessKey& process, Role node) const {
  return opening.key == process && process.id != 0 && role == node;
}

Side* Handle::side_for(std::uint32_t buffer_type) const {
  if (buffer_type == side.type) return &side;
  return own_context_ && buffer_type == context.input.type ? &context.input : nullptr;
}

Client& Handle::client_on(Side& its_side) const {
  return &its_side == &side ? client : its_side.clients.front();
}

void Handle::wake() {
  client.changed.notify();
  if (own_context_) client_on(context.input).changed.notify();
  if (opening.wake_pollers) opening.wake_pollers();
}

bool Handle::does_io() const {
  const std::scoped_lock lock{device.mutex};
  return client.owner || (own_context_ && client_on(context.input).owner);
}

bool Handle::may_wait(std::uint32_t code) const {
  const Ioctl* row = find_ioctl(code);
  return row && (stranger_ || is_slow(*row));
}

bool Handle::is_quick_now(std::uint32_t code, std::span<const std::uint8_t> argument) {
  if (stranger_ || (code != VIDIOC_QBUF && code != VIDIOC_DQBUF) ||
      argument.size() != _IOC_SIZE(code) || V4L2_TYPE_IS_MULTIPLANAR(side.type))
    return false;
  Side* const named = side_for(find_ioctl(code)->buffer_type(argument));
  if (!named) return false;
  const std::scoped_lock lock{device.mutex};
  const Client& its = client_on(*named);
  if (its.owner != this || !its.queue || its.exclusive) return false;
  return code == VIDIOC_QBUF ? its.queue->enqueues_at_once() : its.queue->dequeues_at_once();
}

void Handle::recognise_app(Call& call) {
  const SignatureTest has = [&](const AppSignature& mark) { return call.caller.has(mark); };
  const bool probing = call.unlocked([&] { return has_habit(&Quirk::probes_colorspaces, has); });
  client.probes_colorspaces = client.probes_colorspaces || probing;
  // The other habits are those of readers.
  const Quirk* const quirk =
      role == Role::input ? nullptr : call.unlocked([&] { return recognise(has); });
  stranger_ = false;
  if (!quirk || client.quirk || (own_context_ && !quirk->trusts_converters)) return;
  log::debug("video{} {}[{}]: has the quirk '{}'", side.number, client.process.name,
             client.process.id, quirk->name);
  client.quirk = quirk;
  // The labels of a format that it has set or is using must stay true.
  if (!own_context_ && !client.requested_format && !client.owner)
    client.format = side.negotiator.standing(quirk);
}

Outcome Handle::ioctl(Caller& caller, std::uint32_t code, std::span<std::uint8_t> argument) {
  const Ioctl* row = find_ioctl(code);
  if (!row || argument.size() != _IOC_SIZE(code)) {
    log::debug("video{} {}[{}]: ioctl {:#010x} is not supported", side.number, client.process.name,
               client.process.id, code);
    return {ENOTTY, "not supported"};
  }
  log::debug("video{} {}[{}]: {}", side.number, client.process.name, client.process.id, row->name);
  return logged(side, client.process, row->name, guarded([&] {
                  Side* const named = side_for(row->buffer_type(argument));
                  Call call{*this, named ? *named : side, caller};
                  deliberate_ = true;
                  if (stranger_) recognise_app(call);
                  return dispatch(call, *row, argument);
                }));
}

Outcome Handle::start_file_io(Role direction) {
  if (!opening.read_write || role != direction) return {EINVAL, "not an I/O method of this node"};
  if (client.owner) {
    if (client.owner != this) return {EBUSY, "another handle owns the queue"};
    return client.queue ? Outcome{EBUSY, "buffers are allocated"} : success;
  }
  ChargeRef charge = client.budget->charge(
      file_io_frames * (client.format.paired ? 2 : 1) *
      std::max<std::uint64_t>(client.format.frame.frame_bytes(), client.format.sizes[0]));
  if (!charge) return {ENOMEM, "--max-client-memory or --max-memory is reached"};
  if (role == Role::capture) {
    client.file_reader = std::make_unique<FileReader>(*this, std::move(charge));
  } else {
    std::unique_ptr<ProducerLink> inlet = ProducerLink::connect(device, client);
    if (!inlet) return ProducerLink::taken;
    client.file_writer = std::make_unique<FileWriter>(client, std::move(inlet), std::move(charge));
  }
  client.owner = this;
  client.streamed = true;
  return success;
}

bool Handle::is_sniffing(Call& call) {
  if (!device.settings.quirks || !opening.mappable || deliberate_) return false;
  const SignatureTest has = [&](const AppSignature& mark) { return call.caller.has(mark); };
  if (call.unlocked([&] { return has_habit(&Quirk::sniffs_files, has); })) return true;
  deliberate_ = true;
  return false;
}

Outcome Handle::read(Caller& caller, std::size_t size, bool continued, Piece& piece) {
  return logged(side, client.process, "read", guarded([&]() -> Outcome {
                  Call call{*this, side, caller};
                  if (is_sniffing(call))
                    return {EINVAL, "a media library is guessing at a file's type"};
                  if (const Outcome started = start_file_io(Role::capture); started.failed()) {
                    return started;
                  }
                  // One read() never spans two frames.
                  if (continued && !client.file_reader->within_frame()) return success;
                  const Outcome waited = call.block([this] { return client.file_reader->ready(); },
                                                    {EAGAIN, "no frame is ready"});
                  if (!waited.failed()) piece = client.file_reader->take(size);
                  return waited;
                }));
}

Outcome Handle::write(std::span<const std::uint8_t> bytes, bool continued) {
  const std::scoped_lock lock{device.mutex};
  return logged(side, client.process, "write", guarded([&] {
                  const Outcome started = start_file_io(Role::input);
                  return started.failed() ? started : client.file_writer->write(bytes, continued);
                }));
}

WriteTarget Handle::write_target() {
  const std::scoped_lock lock{device.mutex};
  WriteTarget write_target;
  if (client.owner == this && client.file_writer) {
    static_cast<void>(guarded([&] {
      write_target = client.file_writer->write_target();
      return success;
    }));
  }
  return write_target;
}

unsigned Handle::poll(unsigned wanted) {
  const std::scoped_lock lock{device.mutex};
  const unsigned frames =
      (role != Role::input ? readable : 0) | (role != Role::capture ? writable : 0);
  return (events.pending() ? POLLPRI : 0) | (wanted & frames ? poll_frames() : 0);
}

unsigned Handle::poll_frames() {
  if (own_context_) return context.transcoder->poll();
  if (client.queue) {
    if (!client.queue->flowing()) return POLLERR;
    if (!client.queue->has_done()) return 0;
    return side.role == Role::input ? writable : readable;
  }
  if (side.role == Role::input) return opening.read_write ? writable : POLLERR;
  // As in the kernel, polling is one way to start read() I/O. But apps that stream are written for
  // webcams, which have no read(), and may poll before they ask for buffers.
  if (opening.mappable && !client.file_reader) return POLLERR;
  if (guarded([this] { return start_file_io(Role::capture); }).failed()) return POLLERR;
  return client.file_reader->ready() ? readable : 0;
}

}  // namespace cscam::v4l2
