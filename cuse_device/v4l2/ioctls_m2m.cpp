// The ioctls that only memory-to-memory nodes have: selections, and the commands that drain.
#include <cstring>

#include "v4l2/ioctls.hpp"
#include "v4l2/transcoder.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Outcome no_such_selection{EINVAL, "no such selection"};

/// Selections go by the single-planar types, and take the others too.
std::optional<Role> role_of(const Call& call, const v4l2_selection& selection) {
  if (selection.type == V4L2_BUF_TYPE_VIDEO_OUTPUT || selection.type == call.context.input.type)
    return Role::input;
  if (selection.type == V4L2_BUF_TYPE_VIDEO_CAPTURE || selection.type == call.context.capture.type)
    return Role::capture;
  return std::nullopt;
}

// Encoders' and decoders' commands have the same numbers.
static_assert(V4L2_ENC_CMD_START == V4L2_DEC_CMD_START && V4L2_ENC_CMD_STOP == V4L2_DEC_CMD_STOP);

/// Neither command has a flag or an argument here.
template <class Command>
Outcome check(Command& command) {
  if (command.cmd != V4L2_DEC_CMD_START && command.cmd != V4L2_DEC_CMD_STOP)
    return {EINVAL, "only START and STOP are commands"};
  command.flags = 0;
  std::memset(&command.raw, 0, sizeof command.raw);
  return success;
}

template <class Command>
Outcome obey(Call& call, Command& command) {
  if (const Outcome checked = check(command); checked.failed()) return checked;
  Transcoder& transcoder = *call.context.transcoder;
  return command.cmd == V4L2_DEC_CMD_STOP ? transcoder.drain() : transcoder.resume();
}

}  // namespace

Outcome get_selection(Call& call, v4l2_selection& selection) {
  const std::optional<Role> role = role_of(call, selection);
  const auto found =
      role ? call.context.transcoder->formats().selection(*role, selection.target) : std::nullopt;
  if (!found) return no_such_selection;
  selection = {selection.type,
               selection.target,
               selection.flags,
               {static_cast<std::int32_t>(found->left), static_cast<std::int32_t>(found->top),
                found->size.width, found->size.height}};
  return success;
}

Outcome set_selection(Call& call, v4l2_selection& selection) {
  const std::optional<Role> role = role_of(call, selection);
  const v4l2_rect& given = selection.r;
  const pixel::Rectangle wanted{static_cast<std::uint32_t>(std::max(given.left, 0)),
                                static_cast<std::uint32_t>(std::max(given.top, 0)),
                                {given.width, given.height}};
  if (!role || !call.context.transcoder->formats().select(*role, selection.target, wanted))
    return no_such_selection;
  return get_selection(call, selection);
}

Outcome try_encoder_command(Call& /*call*/, v4l2_encoder_cmd& command) {
  return check(command);
}

Outcome encoder_command(Call& call, v4l2_encoder_cmd& command) {
  return obey(call, command);
}

Outcome try_decoder_command(Call& /*call*/, v4l2_decoder_cmd& command) {
  return check(command);
}

Outcome decoder_command(Call& call, v4l2_decoder_cmd& command) {
  return obey(call, command);
}

}  // namespace cscam::v4l2
