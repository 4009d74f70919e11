#include "v4l2/ioctls.hpp"

#include <cstring>

namespace cscam::v4l2 {
namespace {

using videodev::VIDIOC_CSCAM_CONTENT;

enum Policy : unsigned {
  /// ENOTTY on the other node.
  capture = 1 << 0,
  input = 1 << 1,
  /// ENOTTY without a streaming I/O method.
  streaming = 1 << 2,
  /// EBUSY while another handle has a higher priority.
  priority = 1 << 3,
  /// EINVAL unless the argument's buffer type is the node's.
  typed = 1 << 4,
  /// May wait, or touch the caller's memory.
  slow = 1 << 5,
  /// Changes the queue: one such call at a time, and EBUSY unless the handle may own it.
  owner = 1 << 6 | slow | streaming | typed,
  /// Under --like-v4l2loopback, a producer without buffers gets success and nothing else.
  idle_on_loopback = 1 << 7,
};

template <class Argument>
bool has_type(const Argument& argument, std::uint32_t type) {
  if constexpr (requires { argument.type; }) {
    return argument.type == type;
  } else if constexpr (requires { argument.format.type; }) {
    return argument.format.type == type;
  } else {
    return true;
  }
}

template <class Argument>
Outcome run(Outcome (*handler)(Call&, Argument&), Call& call, unsigned policy,
            std::span<std::uint8_t> bytes) {
  Argument argument{};
  if (!bytes.empty()) std::memcpy(&argument, bytes.data(), bytes.size());
  if (policy & typed && !has_type(argument, call.node.type)) {
    return {EINVAL, "not this node's buffer type"};
  }
  const Outcome outcome = handler(call, argument);
  if (!bytes.empty()) std::memcpy(bytes.data(), &argument, bytes.size());
  return outcome;
}

template <class Argument>
constexpr std::size_t argument_size(Outcome (*)(Call&, Argument&)) {
  return std::is_empty_v<Argument> ? 0 : sizeof(Argument);
}

template <std::uint32_t code, auto handler>
constexpr Ioctl row(const char* name, unsigned policy) {
  static_assert(_IOC_SIZE(code) == argument_size(handler));
  return {code, name, policy, [](Call& call, unsigned rules, std::span<std::uint8_t> bytes) {
            return run(handler, call, rules, bytes);
          }};
}

#define CSCAM_IOCTL(name, handler, policy) row<VIDIOC_##name, handler>(#name, policy)

constexpr Ioctl table[] = {
    CSCAM_IOCTL(QBUF, queue_buffer, owner),
    CSCAM_IOCTL(DQBUF, dequeue_buffer, owner),
    CSCAM_IOCTL(PREPARE_BUF, prepare_buffer, owner),
    CSCAM_IOCTL(QUERYBUF, query_buffer, streaming | typed | slow),
    CSCAM_IOCTL(REQBUFS, request_buffers, owner | priority),
    CSCAM_IOCTL(CREATE_BUFS, create_buffers, owner | priority),
    CSCAM_IOCTL(STREAMON, stream_on, owner | priority | idle_on_loopback),
    CSCAM_IOCTL(STREAMOFF, stream_off, owner | priority | idle_on_loopback),

    CSCAM_IOCTL(ENUM_FMT, enumerate_formats, typed),
    CSCAM_IOCTL(ENUM_FRAMESIZES, enumerate_sizes, 0),
    CSCAM_IOCTL(ENUM_FRAMEINTERVALS, enumerate_intervals, 0),
    CSCAM_IOCTL(G_FMT, get_format, typed),
    CSCAM_IOCTL(TRY_FMT, try_format, typed),
    CSCAM_IOCTL(S_FMT, set_format, typed | priority),
    CSCAM_IOCTL(CSCAM_CONTENT, describe_content, input | priority),
    CSCAM_IOCTL(G_PARM, get_parameters, typed),
    CSCAM_IOCTL(S_PARM, set_parameters, typed | priority),

    CSCAM_IOCTL(QUERYCAP, query_capabilities, 0),
    CSCAM_IOCTL(ENUMINPUT, enumerate_inputs, capture),
    CSCAM_IOCTL(G_INPUT, get_connector, capture),
    CSCAM_IOCTL(S_INPUT, set_connector, capture | priority),
    CSCAM_IOCTL(ENUMOUTPUT, enumerate_outputs, input),
    CSCAM_IOCTL(G_OUTPUT, get_connector, input),
    CSCAM_IOCTL(S_OUTPUT, set_connector, input | priority),
    CSCAM_IOCTL(G_PRIORITY, get_priority, 0),
    CSCAM_IOCTL(S_PRIORITY, set_priority, priority),
    CSCAM_IOCTL(LOG_STATUS, log_status, slow),
    CSCAM_IOCTL(CSCAM_REPORT, get_report, capture),

    CSCAM_IOCTL(QUERYCTRL, query_control, capture),
    CSCAM_IOCTL(QUERY_EXT_CTRL, query_extended_control, capture),
    CSCAM_IOCTL(QUERYMENU, query_menu, capture),
    CSCAM_IOCTL(G_CTRL, get_control, capture),
    CSCAM_IOCTL(S_CTRL, set_control, capture | priority),
    CSCAM_IOCTL(G_EXT_CTRLS, get_extended_controls, capture | slow),
    CSCAM_IOCTL(TRY_EXT_CTRLS, try_extended_controls, capture | slow),
    CSCAM_IOCTL(S_EXT_CTRLS, set_extended_controls, capture | slow | priority),
    CSCAM_IOCTL(SUBSCRIBE_EVENT, subscribe_event, capture),
    CSCAM_IOCTL(UNSUBSCRIBE_EVENT, unsubscribe_event, capture),
    CSCAM_IOCTL(DQEVENT, dequeue_event, capture | slow),
};

#undef CSCAM_IOCTL

}  // namespace

std::span<const Ioctl> ioctls() {
  return table;
}

const Ioctl* find_ioctl(std::uint32_t code) {
  const Ioctl* found = std::ranges::find(table, code, &Ioctl::code);
  return found == std::end(table) ? nullptr : found;
}

bool is_slow(const Ioctl& ioctl) {
  return (ioctl.policy & slow) != 0;
}

Outcome dispatch(Call& call, const Ioctl& ioctl, std::span<std::uint8_t> argument) {
  const unsigned policy = ioctl.policy;
  if (policy & (call.node.role == Role::capture ? input : capture)) {
    return {ENOTTY, "it is for the other node"};
  }
  if (policy & idle_on_loopback && call.like_v4l2loopback() && !call.client.queue) return success;
  if (policy & streaming && !call.handle.can_stream()) {
    return {ENOTTY, "this node has only read() and write(); see --userptr"};
  }
  if (policy & priority && call.handle.priority < highest_priority(call.client)) {
    return {EBUSY, "another handle has a higher priority"};
  }
  if ((policy & owner) == owner) {
    if (const Outcome waited = call.begin_exclusive(); waited.failed()) return waited;
    if (const Outcome allowed = may_own(call); allowed.failed()) return allowed;
  }
  return ioctl.handler(call, policy, argument);
}

}  // namespace cscam::v4l2
