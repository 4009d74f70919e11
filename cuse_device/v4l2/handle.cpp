#include "v4l2/handle.hpp"

#include <poll.h>

#include <algorithm>
#include <utility>

#include "system/descriptor.hpp"
#include "system/log.hpp"
#include "v4l2/call.hpp"
#include "v4l2/ioctls.hpp"

namespace cscam::v4l2 {
namespace {

/// read() and write() hold a frame being copied, the newest one and one on its way.
constexpr std::uint64_t file_io_frames = 3;

constexpr unsigned readable = POLLIN | POLLRDNORM;
constexpr unsigned writable = POLLOUT | POLLWRNORM;

Outcome logged(const Node& node, const camera::Process& process, const char* request,
               Outcome outcome) {
  if (outcome.failed() && log::verbose()) {
    log::debug("video{} {}[{}]: {}: {}: {}", node.number, process.name, process.id, request,
               error_text(outcome.error), outcome.reason);
  }
  return outcome;
}

/// Buffers that a process still maps after closing the node count against it when it comes back.
std::shared_ptr<Budget> budget_for(const Device& device, Node& node, const ProcessKey& key) {
  std::erase_if(node.budgets, [](const auto& entry) { return entry.second.expired(); });
  for (const auto& [owner, known] : node.budgets) {
    if (auto budget = known.lock(); budget && owner == key && key.id != 0) return budget;
  }
  auto budget = std::make_shared<Budget>(device.settings.limits.client_memory, device.budget);
  node.budgets.emplace_back(key, budget);
  return budget;
}

}  // namespace

Outcome open_handle(Device& device, Role role, const Opening& opening,
                    std::unique_ptr<Handle>& handle) {
  Node& node = device.node(role);
  const std::scoped_lock lock{device.mutex};
  const Limits& limits = device.settings.limits;
  const Outcome outcome = guarded([&]() -> Outcome {
    if (device.handle_count >= limits.handles) return {EMFILE, "--max-handles is reached"};
    auto client = std::ranges::find(node.clients, opening.key, &Client::key);
    // Callers from another pid namespace cannot be told apart, so they share nothing.
    if (client == node.clients.end() || opening.key.id == 0) {
      client = node.clients.emplace(node.clients.end(), opening, node.negotiator.standing(nullptr),
                                    budget_for(device, node, opening.key));
      client->interval = node.standing_interval;
    }
    if (client->handles.size() >= limits.client_handles) {
      return {EMFILE, "--max-client-handles is reached"};
    }
    handle = std::make_unique<Handle>(device, node, *client, opening);
    return success;
  });
  node.clients.remove_if([](const Client& client) { return client.handles.empty(); });
  return logged(node, opening.process, "open", outcome);
}

Handle::Handle(Device& its_device, Node& its_node, Client& its_client, Opening its_opening)
    : device(its_device),
      node(its_node),
      client(its_client),
      opening(std::move(its_opening)),
      stranger_(node.role == Role::capture && device.settings.quirks && !client.quirk) {
  client.handles.push_back(this);
  ++device.handle_count;
}

Handle::~Handle() {
  const std::scoped_lock lock{device.mutex};
  if (client.owner == this) client.release();
  --device.handle_count;
  std::erase(client.handles, this);
  if (!client.handles.empty()) return;
  if (!client.streamed) {
    if (client.requested_format) node.negotiator.bequeath(*client.requested_format, client);
    if (client.set_interval) node.standing_interval = client.interval;
  }
  node.clients.remove_if([this](const Client& each) { return &each == &client; });
}

void Handle::wake() {
  client.changed.notify();
  if (opening.wake_pollers) opening.wake_pollers();
}

bool Handle::does_io() const {
  const std::scoped_lock lock{device.mutex};
  return client.owner != nullptr;
}

bool Handle::may_wait(std::uint32_t code) const {
  const Ioctl* row = find_ioctl(code);
  return row && (stranger_ || is_slow(*row));
}

bool Handle::is_quick_now(std::uint32_t code) {
  if (stranger_ || (code != VIDIOC_QBUF && code != VIDIOC_DQBUF) ||
      V4L2_TYPE_IS_MULTIPLANAR(node.type))
    return false;
  const std::scoped_lock lock{device.mutex};
  if (client.owner != this || !client.queue || client.exclusive) return false;
  return code == VIDIOC_QBUF ? client.queue->enqueues_at_once() : client.queue->dequeues_at_once();
}

void Handle::recognise_app(Call& call) {
  const Quirk* const quirk = call.unlocked(
      [&] { return recognise([&](const Mark& mark) { return call.caller.has(mark); }); });
  stranger_ = false;
  if (!quirk || client.quirk) return;
  log::debug("video{} {}[{}]: has the quirk '{}'", node.number, client.process.name,
             client.process.id, quirk->name);
  client.quirk = quirk;
  // The labels of a format that it has set or is using must stay true.
  if (!client.requested_format && !client.owner) client.format = node.negotiator.standing(quirk);
}

Outcome Handle::ioctl(Caller& caller, std::uint32_t code, std::span<std::uint8_t> argument) {
  const Ioctl* row = find_ioctl(code);
  if (!row || argument.size() != _IOC_SIZE(code)) {
    log::debug("video{} {}[{}]: ioctl {:#010x} is not supported", node.number, client.process.name,
               client.process.id, code);
    return {ENOTTY, "not supported"};
  }
  log::debug("video{} {}[{}]: {}", node.number, client.process.name, client.process.id, row->name);
  return logged(node, client.process, row->name, guarded([&] {
                  Call call{*this, caller};
                  deliberate_ = true;
                  if (stranger_) recognise_app(call);
                  return dispatch(call, *row, argument);
                }));
}

Outcome Handle::start_file_io(Role role) {
  if (!opening.read_write || node.role != role) return {EINVAL, "not an I/O method of this node"};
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
    std::unique_ptr<Inlet> inlet = Inlet::connect(device, client);
    if (!inlet) return Inlet::taken;
    client.file_writer = std::make_unique<FileWriter>(client, std::move(inlet), std::move(charge));
  }
  client.owner = this;
  client.streamed = true;
  return success;
}

bool Handle::is_sniffing(Call& call) {
  if (!opening.mappable || deliberate_) return false;
  if (call.unlocked(
          [&] { return sniffs_files([&](const Mark& mark) { return call.caller.has(mark); }); }))
    return true;
  deliberate_ = true;
  return false;
}

Outcome Handle::read(Caller& caller, std::size_t size, bool continued, Piece& piece) {
  return logged(node, client.process, "read", guarded([&]() -> Outcome {
                  Call call{*this, caller};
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
  return logged(node, client.process, "write", guarded([&] {
                  const Outcome started = start_file_io(Role::input);
                  return started.failed() ? started : client.file_writer->write(bytes, continued);
                }));
}

Landing Handle::landing() {
  const std::scoped_lock lock{device.mutex};
  Landing landing;
  if (client.owner == this && client.file_writer) {
    static_cast<void>(guarded([&] {
      landing = client.file_writer->landing();
      return success;
    }));
  }
  return landing;
}

unsigned Handle::poll(unsigned wanted) {
  const std::scoped_lock lock{device.mutex};
  const unsigned frames = node.role == Role::capture ? readable : writable;
  return (events.pending() ? POLLPRI : 0) | (wanted & frames ? poll_frames() : 0);
}

unsigned Handle::poll_frames() {
  if (client.queue) {
    if (!client.queue->flowing()) return POLLERR;
    if (!client.queue->has_done()) return 0;
    return node.role == Role::input ? writable : readable;
  }
  if (node.role == Role::input) return opening.read_write ? writable : POLLERR;
  // As in the kernel, polling is one way to start read() I/O. But apps that stream are written for
  // webcams, which have no read(), and may poll before they ask for buffers.
  if (opening.mappable && !client.file_reader) return POLLERR;
  if (guarded([this] { return start_file_io(Role::capture); }).failed()) return POLLERR;
  return client.file_reader->ready() ? readable : 0;
}

}  // namespace cscam::v4l2
