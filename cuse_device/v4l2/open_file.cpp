#include "v4l2/open_file.hpp"

#include <algorithm>
#include <utility>

#include "system/descriptor.hpp"
#include "system/log.hpp"
#include "v4l2/camera/camera_backend.hpp"
#include "v4l2/core/call.hpp"
#include "v4l2/ioctl/table.hpp"
#include "v4l2/m2m/m2m_backend.hpp"

namespace cscam::v4l2 {
namespace {

Outcome logged(const QueueSide& side, const camera::Process& process, const char* request,
               Outcome outcome) {
  if (outcome.failed() && log::verbose()) {
    log::debug("video{} {}[{}]: {}: {}: {}", side.number, process.name, process.id, request,
               error_text(outcome.error), outcome.reason);
  }
  return outcome;
}

Outcome logged(const Handle& handle, const char* request, Outcome outcome) {
  return logged(handle.side, handle.client.process, request, outcome);
}

}  // namespace

Outcome open_file(Device& device, Role role, const OpenParameters& open_parameters,
                  std::unique_ptr<OpenFile>& file) {
  QueueSide& side = device.context.side(role);
  const MutexLock lock{device.mutex};
  const Limits& limits = device.settings.limits;
  const Outcome outcome = guarded([&]() -> Outcome {
    if (role == Role::capture && device.is_unplugged()) return camera_is_unplugged;
    if (device.handles.size() >= limits.handles) return {EMFILE, "--max-handles is reached"};
    const auto of_same_client = [&](const Handle* other) {
      return other->belongs_to(open_parameters.key, role);
    };
    if (std::cmp_greater_equal(std::ranges::count_if(device.handles, of_same_client),
                               limits.client_handles))
      return {EMFILE, "--max-client-handles is reached"};
    device.handles.reserve(device.handles.size() + 1);
    file = std::make_unique<OpenFile>(device, role, open_parameters);
    return success;
  });
  side.clients.remove_if([](const Client& client) { return client.handles.empty(); });
  return logged(side, open_parameters.process, "open", outcome);
}

OpenFile::OpenFile(Device& device, Role role, OpenParameters open_parameters) {
  if (role == Role::both) {
    // read() and write() have no buffer type by which to choose one of the two queues.
    open_parameters.read_write = false;
    own_context_ = std::make_unique<Context>(device.settings, device.context.capture.number);
    handle_ = std::make_unique<Handle>(device, *own_context_, role, std::move(open_parameters));
    backend_ = std::make_shared<M2mBackend>(*handle_);
  } else {
    handle_ = std::make_unique<Handle>(device, device.context, role, std::move(open_parameters));
    backend_ = std::make_shared<CameraBackend>(*handle_);
  }
  handle_->backend = backend_.get();
  app_lookup_pending_ = device.settings.quirks && !handle_->client.quirk;
}

OpenFile::~OpenFile() {
  const MutexLock lock{handle_->device.mutex};
  handle_.reset();
}

const camera::Process& OpenFile::process() const {
  return handle_->open_parameters.process;
}

bool OpenFile::does_io() const {
  const MutexLock lock{handle_->device.mutex};
  return handle_->does_io();
}

bool OpenFile::may_wait(std::uint32_t code) const {
  const Ioctl* row = find_ioctl(code);
  return row && (app_lookup_pending_ || is_slow(*row));
}

bool OpenFile::advance_and_check_quick(std::uint32_t code, std::span<const std::uint8_t> argument) {
  if (app_lookup_pending_ || (code != VIDIOC_QBUF && code != VIDIOC_DQBUF) ||
      argument.size() != _IOC_SIZE(code) || V4L2_TYPE_IS_MULTIPLANAR(handle_->side.type))
    return false;
  const QueueSide* const side = handle_->side_for(find_ioctl(code)->buffer_type(argument));
  if (!side) return false;
  const MutexLock lock{handle_->device.mutex};
  const Client& client = handle_->client_on(*side);
  if (client.owner != handle_.get() || !client.queue || client.exclusive) return false;
  // Under --like-v4l2loopback, a QBUF may have to dequeue done buffers first.
  if (code == VIDIOC_QBUF) {
    return client.queue->enqueues_at_once() &&
           !(handle_->like_v4l2loopback() && client.queue->has_done());
  }
  client.queue->advance();
  if (!client.queue->dequeues_at_once()) return false;
  client.queue->reserve_oldest_done();
  return true;
}

void OpenFile::recognise_app(Call& call) {
  Client& client = handle_->client;
  const SignatureTest has = [&](const AppSignature& signature) {
    return call.caller.has(signature);
  };
  const bool probing =
      call.unlocked([&] { return has_quirk_flag(&Quirk::probes_colorspaces, has); });
  client.probes_colorspaces = client.probes_colorspaces || probing;
  if (handle_->role == Role::capture) {
    client.discards_first_frame = call.unlocked([&] {
      return has_quirk_flag(&Quirk::discards_first_frame, has) && call.caller.nonblocking();
    });
  }
  const Quirk* const quirk = call.unlocked([&] { return find_quirk(has); });
  app_lookup_pending_ = false;
  if (!quirk || client.quirk || !backend_->apply_quirk(*quirk)) return;
  log::debug("video{} {}[{}]: has the quirk '{}'", handle_->side.number, client.process.name,
             client.process.id, quirk->name);
}

/// Only a handle's first call counts, because tools such as v4l2-compliance try every call.
void OpenFile::warn_if_producer_on_capture_node() {
  if (!std::exchange(is_fresh_, false) || handle_->role != Role::capture) return;
  // OBS and other producers find v4l2loopback by trying each node in turn.
  if (handle_->device.settings.like_v4l2loopback) return;
  log::warning("{} writes to the capture node /dev/video{}: write to the input node /dev/video{}",
               handle_->client.process.name, handle_->side.number,
               handle_->context.side(Role::input).number);
}

Outcome OpenFile::ioctl(Caller& caller, std::uint32_t code, std::span<std::uint8_t> argument) {
  const unsigned number = handle_->side.number;
  const camera::Process& client = handle_->client.process;
  const Ioctl* row = find_ioctl(code);
  if (!row || argument.size() != _IOC_SIZE(code)) {
    log::debug("video{} {}[{}]: ioctl {:#010x} is not supported", number, client.name, client.id,
               code);
    return {ENOTTY, "not supported"};
  }
  log::debug("video{} {}[{}]: {}", number, client.name, client.id, row->name);
  const Outcome outcome = guarded([&] {
    QueueSide* const named = handle_->side_for(row->buffer_type(argument));
    Call call{*handle_, named ? *named : handle_->side, caller};
    used_as_v4l2_ = true;
    if ((code == VIDIOC_G_FMT || code == VIDIOC_S_FMT) &&
        V4L2_TYPE_IS_OUTPUT(row->buffer_type(argument)))
      warn_if_producer_on_capture_node();
    is_fresh_ = is_fresh_ && code == VIDIOC_QUERYCAP;
    if (app_lookup_pending_) recognise_app(call);
    return dispatch(call, *row, argument);
  });
  return logged(*handle_, row->name, outcome);
}

bool OpenFile::detect_file_sniffing(Call& call) {
  if (!call.device.settings.quirks || !handle_->open_parameters.mappable || used_as_v4l2_)
    return false;
  const SignatureTest has = [&](const AppSignature& signature) {
    return call.caller.has(signature);
  };
  if (call.unlocked([&] { return has_quirk_flag(&Quirk::sniffs_files, has); })) return true;
  used_as_v4l2_ = true;
  return false;
}

Outcome OpenFile::read_frame(Call& call, std::size_t size, bool continued, ReadResult& result) {
  if (call.client.unplugged) return camera_is_unplugged;
  if (detect_file_sniffing(call)) return {EINVAL, "a media library is guessing at a file's type"};
  if (const Outcome started = handle_->start_file_io(Role::capture); started.failed())
    return started;
  FileReader& reader = *call.client.file_reader;
  // One read() never spans two frames.
  if (continued && !reader.has_data()) return success;
  const auto advance_and_check = [&] {
    reader.advance();
    return reader.has_data() || reader.ended();
  };
  const Outcome waited = call.block(advance_and_check, {EAGAIN, "no frame is ready"});
  if (!waited.failed() && reader.has_data()) result = reader.take(size);
  return waited;
}

Outcome OpenFile::read(Caller& caller, std::size_t size, bool continued, ReadResult& result) {
  const Outcome outcome = guarded([&] {
    Call call{*handle_, handle_->side, caller};
    return read_frame(call, size, continued, result);
  });
  return logged(*handle_, "read", outcome);
}

Outcome OpenFile::write(std::span<const std::uint8_t> bytes, bool continued) {
  const MutexLock lock{handle_->device.mutex};
  const Outcome outcome = guarded([&] {
    warn_if_producer_on_capture_node();
    const Outcome started = handle_->start_file_io(Role::input);
    return started.failed() ? started : handle_->client.file_writer->write(bytes, continued);
  });
  return logged(*handle_, "write", outcome);
}

WriteTarget OpenFile::write_target() {
  const MutexLock lock{handle_->device.mutex};
  const Client& client = handle_->client;
  WriteTarget target;
  if (client.owner == handle_.get() && client.file_writer) {
    static_cast<void>(guarded([&] {
      target = client.file_writer->write_target();
      return success;
    }));
  }
  return target;
}

unsigned OpenFile::poll(unsigned wanted) {
  const MutexLock lock{handle_->device.mutex};
  // The kernel leaves out POLLIN. Chromium needs it, to call DQBUF and see ENODEV.
  if (handle_->client.unplugged) return POLLERR | POLLHUP | POLLPRI | poll_readable;
  unsigned frame_events = 0;
  if (has_direction(handle_->role, Role::capture)) frame_events |= poll_readable;
  if (has_direction(handle_->role, Role::input)) frame_events |= poll_writable;
  const bool replaced = handle_->playback && handle_->playback->replaced();
  unsigned ready = handle_->update_events() || replaced ? POLLPRI : 0;
  if (wanted & frame_events) ready |= backend_->poll();
  return ready;
}

}  // namespace cscam::v4l2
