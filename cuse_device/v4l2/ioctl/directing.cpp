// The private ioctls with which a test directs the camera. videodev/directing.hpp describes them.
#include <algorithm>
#include <cstring>

#include "v4l2/ioctl/table.hpp"

namespace cscam::v4l2 {
namespace {

using videodev::AwaitReply;
using videodev::PlayRequest;

constexpr Outcome no_playback{EINVAL, "this handle has not started a playback"};

void update_capture_node(Call& call) {
  if (call.device.on_plug_change) call.unlocked(call.device.on_plug_change);
}

}  // namespace

Outcome start_playback(Call& call, PlayRequest& request) {
  Handle& handle = call.handle;
  if (request.flags & ~(PlayRequest::show | PlayRequest::every_frame | PlayRequest::rewinds))
    return {EINVAL, "no such flag"};
  if (handle.playback) return {EBUSY, "this handle has started a playback already"};
  camera::PlaybackOptions options{.every_frame = (request.flags & PlayRequest::every_frame) != 0,
                                  .rewinds = (request.flags & PlayRequest::rewinds) != 0,
                                  .on_change = [&handle] { handle.wake(); }};
  if (request.flags & PlayRequest::show)
    options.shown_as.emplace(request.name, strnlen(request.name, sizeof request.name));
  handle.playback = call.device.camera.start_playback(std::move(options));
  request.ticket = handle.ticket = ++call.device.last_ticket;
  return success;
}

Outcome join_playback(Call& call, std::uint32_t& ticket) {
  const auto found = std::ranges::find_if(call.device.handles, [&](const Handle* handle) {
    return handle->playback && handle->ticket == ticket;
  });
  if (found == call.device.handles.end()) return {EINVAL, "no playback has this ticket"};
  Client& client = call.client;
  if (client.owner) return {EBUSY, "frames are under way"};
  client.slot = (*found)->playback->slot();
  // The playback's own handle has kept the client alive. It negotiates as a new one would.
  static_cast<ClientFormatState&>(client) = {call.side.negotiator.default_format(nullptr)};
  client.interval = call.side.default_interval;
  return success;
}

Outcome await_readers(Call& call, AwaitReply& reply) {
  using Step = camera::Playback::Step;
  if (!call.handle.playback) return no_playback;
  reply = {};
  Step step = Step::wait;
  const auto has_step = [&] {
    step = call.handle.playback->next_step();
    if (step == Step::wait) reply.flags |= AwaitReply::waited;
    return step != Step::wait;
  };
  const Outcome waited = call.block(has_step, {EAGAIN, "no reader wants a frame"});
  if (waited.failed()) return waited;
  if (step == Step::stop) return {ECANCELED, "the playback has been replaced"};
  if (step == Step::rewind) reply.flags |= AwaitReply::rewind;
  return success;
}

Outcome end_stream(Call& call, NoArgument& /*nothing*/) {
  if (!call.handle.playback) return no_playback;
  call.handle.playback->end_stream();
  return success;
}

Outcome simulate_fault(Call& call, videodev::Fault& fault) {
  if (static_cast<std::size_t>(fault) >= videodev::fault_names.size())
    return {EINVAL, "no such fault"};
  call.device.mutex.assume_held();
  call.device.simulate(fault);
  update_capture_node(call);
  return success;
}

Outcome reset_camera(Call& call, NoArgument& /*nothing*/) {
  call.device.mutex.assume_held();
  call.device.reset();
  update_capture_node(call);
  return success;
}

}  // namespace cscam::v4l2
