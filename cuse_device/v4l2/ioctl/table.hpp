// The ioctl table, and the handlers that its rows name.
#pragma once

#include <linux/videodev2.h>

#include <algorithm>
#include <cstdint>
#include <span>
#include <string_view>

#include "system/text.hpp"
#include "v4l2/core/call.hpp"
#include "v4l2/core/report.hpp"
#include "videodev/content.hpp"
#include "videodev/directing.hpp"

namespace cscam::v4l2 {

/// One row of the table. To add an ioctl, declare its handler below, write it in the file of its
/// subject, and add a row in table.cpp.
struct Ioctl {
  std::uint32_t code;
  const char* name;
  /// What `dispatch` checks before it runs the handler: bits of `Policy`, in table.cpp.
  unsigned policy;
  Outcome (*handler)(Call&, std::span<std::uint8_t>);
  /// Returns the buffer type in an argument, or 0 if this ioctl checks none.
  std::uint32_t (*buffer_type)(std::span<const std::uint8_t>);
};

std::span<const Ioctl> ioctls();

/// Null if it is not supported.
const Ioctl* find_ioctl(std::uint32_t code);

/// Whether it may wait, or touch its caller's memory.
bool is_slow(const Ioctl& ioctl);

/// Whether it waits for an event, which can take for ever even on a handle that has no stream.
bool waits_for_event(std::uint32_t code);

/// Applies the row's policy, and then runs its handler.
Outcome dispatch(Call& call, const Ioctl& ioctl, std::span<std::uint8_t> argument);

/// Fills a zeroed text field, cutting at a whole character if need be.
template <class Character, std::size_t size>
void copy_text(Character (&field)[size], std::string_view text) {
  std::ranges::copy(truncate_utf8(text, size - 1), field);
}

// node.cpp
Outcome query_capabilities(Call&, v4l2_capability&);
Outcome enumerate_inputs(Call&, v4l2_input&);
Outcome enumerate_outputs(Call&, v4l2_output&);
Outcome get_input_or_output(Call&, int&);
Outcome set_input_or_output(Call&, int&);
v4l2_priority highest_priority(const Handle&);
Outcome get_priority(Call&, std::uint32_t&);
Outcome set_priority(Call&, std::uint32_t&);
struct NoArgument {};
Outcome log_status(Call&, NoArgument&);
Outcome get_report(Call&, ReportPiece&);

// format.cpp
Outcome enumerate_formats(Call&, v4l2_fmtdesc&);
Outcome enumerate_sizes(Call&, v4l2_frmsizeenum&);
Outcome enumerate_intervals(Call&, v4l2_frmivalenum&);
Outcome get_format(Call&, v4l2_format&);
Outcome try_format(Call&, v4l2_format&);
Outcome set_format(Call&, v4l2_format&);
Outcome describe_content(Call&, videodev::ContentNote&);
Outcome get_content_flags(Call&, std::uint32_t&);
Outcome repeat_frame(Call&, NoArgument&);
Outcome count_dropped_frames(Call&, std::uint32_t&);
Outcome get_parameters(Call&, v4l2_streamparm&);
Outcome set_parameters(Call&, v4l2_streamparm&);

// buffer.cpp
/// EBUSY if another handle, or read() or write(), has the client's queue.
Outcome may_own(const Call&);
Outcome request_buffers(Call&, v4l2_requestbuffers&);
Outcome create_buffers(Call&, v4l2_create_buffers&);
Outcome query_buffer(Call&, v4l2_buffer&);
Outcome prepare_buffer(Call&, v4l2_buffer&);
Outcome queue_buffer(Call&, v4l2_buffer&);
Outcome dequeue_buffer(Call&, v4l2_buffer&);
/// The argument of STREAMON and STREAMOFF.
struct StreamType {
  std::uint32_t type;
};
Outcome stream_on(Call&, StreamType&);
Outcome stream_off(Call&, StreamType&);

// directing.cpp
Outcome start_playback(Call&, videodev::PlayRequest&);
Outcome join_playback(Call&, std::uint32_t& ticket);
Outcome await_readers(Call&, videodev::AwaitReply&);
Outcome end_stream(Call&, NoArgument&);
Outcome simulate_fault(Call&, videodev::Fault&);
Outcome reset_camera(Call&, NoArgument&);

// m2m.cpp
Outcome get_selection(Call&, v4l2_selection&);
Outcome set_selection(Call&, v4l2_selection&);
Outcome get_crop_capabilities(Call&, v4l2_cropcap&);
Outcome get_crop(Call&, v4l2_crop&);
Outcome set_crop(Call&, v4l2_crop&);
Outcome try_encoder_command(Call&, v4l2_encoder_cmd&);
Outcome encoder_command(Call&, v4l2_encoder_cmd&);
Outcome try_decoder_command(Call&, v4l2_decoder_cmd&);
Outcome decoder_command(Call&, v4l2_decoder_cmd&);

// control.cpp
Outcome query_control(Call&, v4l2_queryctrl&);
Outcome query_extended_control(Call&, v4l2_query_ext_ctrl&);
Outcome query_menu(Call&, v4l2_querymenu&);
Outcome get_control(Call&, v4l2_control&);
Outcome set_control(Call&, v4l2_control&);
Outcome get_extended_controls(Call&, v4l2_ext_controls&);
Outcome try_extended_controls(Call&, v4l2_ext_controls&);
Outcome set_extended_controls(Call&, v4l2_ext_controls&);
Outcome subscribe_event(Call&, v4l2_event_subscription&);
Outcome unsubscribe_event(Call&, v4l2_event_subscription&);
Outcome dequeue_event(Call&, v4l2_event&);

}  // namespace cscam::v4l2
