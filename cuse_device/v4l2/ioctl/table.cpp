#include "v4l2/ioctl/table.hpp"

#include <cstring>

namespace cscam::v4l2 {
namespace {

using videodev::VIDIOC_CSCAM_AWAIT;
using videodev::VIDIOC_CSCAM_CONTENT;
using videodev::VIDIOC_CSCAM_CONTENT_FLAGS;
using videodev::VIDIOC_CSCAM_DROPPED;
using videodev::VIDIOC_CSCAM_END;
using videodev::VIDIOC_CSCAM_JOIN;
using videodev::VIDIOC_CSCAM_PLAY;
using videodev::VIDIOC_CSCAM_REPEAT;
using videodev::VIDIOC_CSCAM_RESET;
using videodev::VIDIOC_CSCAM_SIMULATE;

enum Policy : unsigned {
  /// The kinds of node that have the ioctl. The others give ENOTTY. If a row names none, every node
  /// has it.
  capture = 1 << 0,
  input = 1 << 1,
  converter = 1 << 8,
  encoder = 1 << 9,
  decoder = 1 << 10,
  /// An input node under --like-v4l2loopback, which counts as `input` too.
  v4l2loopback = 1 << 12,
  /// Both nodes of a camera.
  camera_nodes = capture | input,
  m2m = converter | encoder | decoder,
  /// The nodes that list controls.
  lists_controls = capture | converter | encoder,
  /// ENOTTY without a streaming I/O method.
  streaming = 1 << 2,
  /// EBUSY while another handle has a higher priority.
  priority = 1 << 3,
  /// EINVAL unless the node has the argument's buffer type. On a node with two sides, that type
  /// chooses the side.
  checks_buffer_type = 1 << 4,
  /// May wait, or touch the caller's memory.
  slow = 1 << 5,
  /// Changes the queue: one such call at a time, and EBUSY unless the handle may own it.
  owner = 1 << 6 | slow | streaming | checks_buffer_type,
  /// Under --like-v4l2loopback, the ioctl does nothing if the producer has no buffers.
  no_op_like_v4l2loopback = 1 << 7,
  /// Waits for an event.
  may_wait_for_event = 1 << 11 | slow,
};

unsigned node_of(const Handle& handle) {
  switch (handle.device.settings.kind) {
    case Kind::converter:
      return converter;
    case Kind::jpeg_encoder:
      return encoder;
    case Kind::jpeg_decoder:
      return decoder;
    case Kind::camera:
      break;
  }
  if (handle.like_v4l2loopback()) return input | v4l2loopback;
  return handle.role == Role::capture ? capture : input;
}

template <class Argument>
std::uint32_t type_in(Outcome (* /*handler*/)(Call&, Argument&),
                      std::span<const std::uint8_t> bytes) {
  Argument argument{};
  if (!bytes.empty()) std::memcpy(&argument, bytes.data(), bytes.size());
  if constexpr (requires { argument.type; }) return argument.type;
  if constexpr (requires { argument.format.type; }) return argument.format.type;
  return 0;
}

template <class Argument>
Outcome run(Outcome (*handler)(Call&, Argument&), Call& call, std::span<std::uint8_t> bytes) {
  Argument argument{};
  if (!bytes.empty()) std::memcpy(&argument, bytes.data(), bytes.size());
  const Outcome outcome = handler(call, argument);
  if (!bytes.empty()) std::memcpy(bytes.data(), &argument, bytes.size());
  return outcome;
}

template <class Argument>
constexpr std::size_t argument_size(Outcome (*)(Call&, Argument&)) {
  return std::is_empty_v<Argument> ? 0 : sizeof(Argument);
}

template <std::uint32_t code, auto handler, unsigned policy>
constexpr Ioctl row(const char* name) {
  static_assert(_IOC_SIZE(code) == argument_size(handler));
  return {code, name, policy,
          [](Call& call, std::span<std::uint8_t> bytes) { return run(handler, call, bytes); },
          [](std::span<const std::uint8_t> bytes) {
            return policy & checks_buffer_type ? type_in(handler, bytes) : 0;
          }};
}

#define CSCAM_IOCTL(name, handler, policy) row<VIDIOC_##name, handler, (policy)>(#name)

constexpr Ioctl ioctl_rows[] = {
    CSCAM_IOCTL(QBUF, queue_buffer, owner),
    CSCAM_IOCTL(DQBUF, dequeue_buffer, owner),
    CSCAM_IOCTL(PREPARE_BUF, prepare_buffer, owner),
    CSCAM_IOCTL(QUERYBUF, query_buffer, streaming | checks_buffer_type | slow),
    CSCAM_IOCTL(REQBUFS, request_buffers, owner | priority),
    CSCAM_IOCTL(CREATE_BUFS, create_buffers, owner | priority),
    CSCAM_IOCTL(STREAMON, stream_on, owner | priority | no_op_like_v4l2loopback),
    CSCAM_IOCTL(STREAMOFF, stream_off, owner | priority | no_op_like_v4l2loopback),

    CSCAM_IOCTL(ENUM_FMT, enumerate_formats, checks_buffer_type),
    CSCAM_IOCTL(ENUM_FRAMESIZES, enumerate_sizes, 0),
    CSCAM_IOCTL(ENUM_FRAMEINTERVALS, enumerate_intervals, camera_nodes),
    CSCAM_IOCTL(G_FMT, get_format, checks_buffer_type),
    CSCAM_IOCTL(TRY_FMT, try_format, checks_buffer_type),
    CSCAM_IOCTL(S_FMT, set_format, checks_buffer_type | priority),
    CSCAM_IOCTL(CSCAM_CONTENT, describe_content, input | priority),
    CSCAM_IOCTL(CSCAM_CONTENT_FLAGS, get_content_flags, input),
    CSCAM_IOCTL(CSCAM_REPEAT, repeat_frame, input),
    CSCAM_IOCTL(CSCAM_DROPPED, count_dropped_frames, input),
    CSCAM_IOCTL(G_PARM, get_parameters, camera_nodes | encoder),
    CSCAM_IOCTL(S_PARM, set_parameters, camera_nodes | encoder | priority),

    CSCAM_IOCTL(G_SELECTION, get_selection, m2m),
    CSCAM_IOCTL(S_SELECTION, set_selection, m2m | priority),
    CSCAM_IOCTL(CROPCAP, get_crop_capabilities, decoder),
    CSCAM_IOCTL(G_CROP, get_crop, decoder),
    CSCAM_IOCTL(S_CROP, set_crop, decoder | priority),
    CSCAM_IOCTL(TRY_ENCODER_CMD, try_encoder_command, converter | encoder),
    CSCAM_IOCTL(ENCODER_CMD, encoder_command, converter | encoder | priority),
    CSCAM_IOCTL(TRY_DECODER_CMD, try_decoder_command, converter | decoder),
    CSCAM_IOCTL(DECODER_CMD, decoder_command, converter | decoder | priority),

    CSCAM_IOCTL(QUERYCAP, query_capabilities, 0),
    CSCAM_IOCTL(ENUMINPUT, enumerate_inputs, capture),
    CSCAM_IOCTL(G_INPUT, get_input_or_output, capture),
    CSCAM_IOCTL(S_INPUT, set_input_or_output, capture | priority),
    CSCAM_IOCTL(ENUMOUTPUT, enumerate_outputs, input),
    CSCAM_IOCTL(G_OUTPUT, get_input_or_output, input),
    CSCAM_IOCTL(S_OUTPUT, set_input_or_output, input | priority),
    CSCAM_IOCTL(G_PRIORITY, get_priority, 0),
    CSCAM_IOCTL(S_PRIORITY, set_priority, priority),
    CSCAM_IOCTL(LOG_STATUS, log_status, slow),
    CSCAM_IOCTL(CSCAM_REPORT, get_report, 0),

    CSCAM_IOCTL(CSCAM_PLAY, start_playback, input),
    CSCAM_IOCTL(CSCAM_JOIN, join_playback, input),
    CSCAM_IOCTL(CSCAM_AWAIT, await_readers, input | may_wait_for_event),
    CSCAM_IOCTL(CSCAM_END, end_stream, input),
    CSCAM_IOCTL(CSCAM_SIMULATE, simulate_fault, input | slow),
    CSCAM_IOCTL(CSCAM_RESET, reset_camera, input | slow),

    CSCAM_IOCTL(QUERYCTRL, query_control, lists_controls),
    CSCAM_IOCTL(QUERY_EXT_CTRL, query_extended_control, lists_controls),
    CSCAM_IOCTL(QUERYMENU, query_menu, lists_controls),
    CSCAM_IOCTL(G_CTRL, get_control, capture | m2m),
    CSCAM_IOCTL(S_CTRL, set_control, capture | m2m | priority),
    CSCAM_IOCTL(G_EXT_CTRLS, get_extended_controls, capture | m2m | slow),
    CSCAM_IOCTL(TRY_EXT_CTRLS, try_extended_controls, capture | m2m | slow),
    CSCAM_IOCTL(S_EXT_CTRLS, set_extended_controls, capture | m2m | slow | priority),
    CSCAM_IOCTL(SUBSCRIBE_EVENT, subscribe_event, capture | m2m | v4l2loopback),
    CSCAM_IOCTL(UNSUBSCRIBE_EVENT, unsubscribe_event, capture | m2m | v4l2loopback),
    CSCAM_IOCTL(DQEVENT, dequeue_event, capture | m2m | v4l2loopback | may_wait_for_event),
};

#undef CSCAM_IOCTL

}  // namespace

std::span<const Ioctl> ioctls() {
  return ioctl_rows;
}

const Ioctl* find_ioctl(std::uint32_t code) {
  const Ioctl* found = std::ranges::find(ioctl_rows, code, &Ioctl::code);
  return found == std::end(ioctl_rows) ? nullptr : found;
}

bool is_slow(const Ioctl& ioctl) {
  return (ioctl.policy & slow) != 0;
}

bool waits_for_event(std::uint32_t code) {
  const Ioctl* ioctl = find_ioctl(code);
  return ioctl && (ioctl->policy & may_wait_for_event) == may_wait_for_event;
}

Outcome dispatch(Call& call, const Ioctl& ioctl, std::span<std::uint8_t> argument) {
  const unsigned policy = ioctl.policy;
  if (call.client.unplugged) return camera_is_unplugged;
  if (policy & (camera_nodes | m2m) && !(policy & node_of(call.handle))) return wrong_kind_of_node;
  if (policy & no_op_like_v4l2loopback && call.handle.like_v4l2loopback() && !call.client.queue)
    return success;
  if (policy & streaming && !call.handle.can_stream()) {
    return {ENOTTY, "this node has only read() and write(); see --userptr"};
  }
  if (policy & priority && call.handle.priority < highest_priority(call.handle)) {
    return {EBUSY, "another handle has a higher priority"};
  }
  if ((policy & owner) == owner) {
    if (const Outcome waited = call.begin_exclusive(); waited.failed()) return waited;
    if (const Outcome allowed = may_own(call); allowed.failed()) return allowed;
  }
  if (policy & checks_buffer_type && ioctl.buffer_type(argument) != call.side.type)
    return wrong_buffer_type;
  return ioctl.handler(call, argument);
}

}  // namespace cscam::v4l2
