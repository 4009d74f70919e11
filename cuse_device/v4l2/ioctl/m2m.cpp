// The ioctls that only memory-to-memory nodes have: selections, and the commands that drain.
#include <cstring>

#include "v4l2/format/selection.hpp"
#include "v4l2/ioctl/table.hpp"

namespace cscam::v4l2 {
namespace {

/// As in the kernel's core, selections take the buffer types of both APIs.
std::optional<Role> role_of(std::uint32_t type) {
  if (type == V4L2_BUF_TYPE_VIDEO_OUTPUT || type == V4L2_BUF_TYPE_VIDEO_OUTPUT_MPLANE)
    return Role::input;
  if (type == V4L2_BUF_TYPE_VIDEO_CAPTURE || type == V4L2_BUF_TYPE_VIDEO_CAPTURE_MPLANE)
    return Role::capture;
  return std::nullopt;
}

Outcome read_rectangle(const Call& call, std::uint32_t type, std::uint32_t target,
                       v4l2_rect& rect) {
  const std::optional<Role> role = role_of(type);
  const auto found = role ? call.backend.selection(*role, target) : std::nullopt;
  if (!found) return no_such_selection;
  rect = to_rect(*found);
  return success;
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
Outcome run_command(Call& call, Command& command) {
  if (const Outcome checked = check(command); checked.failed()) return checked;
  return command.cmd == V4L2_DEC_CMD_STOP ? call.backend.drain() : call.backend.resume();
}

}  // namespace

Outcome get_selection(Call& call, v4l2_selection& selection) {
  std::ranges::fill(selection.reserved, 0);
  return read_rectangle(call, selection.type, selection.target, selection.r);
}

Outcome set_selection(Call& call, v4l2_selection& selection) {
  const std::optional<Role> role = role_of(selection.type);
  if (!role) return no_such_selection;
  const Outcome selected = call.backend.set_selection(*role, selection);
  return selected.failed() ? selected : get_selection(call, selection);
}

// The kernel's core answers the three older cropping ioctls from the selections. Only a decoder's
// capture queue has the targets that they stand for.

Outcome get_crop_capabilities(Call& call, v4l2_cropcap& capabilities) {
  capabilities.pixelaspect = {1, 1};
  const Outcome read =
      read_rectangle(call, capabilities.type, V4L2_SEL_TGT_CROP_BOUNDS, capabilities.bounds);
  if (read.failed()) return read;
  return read_rectangle(call, capabilities.type, V4L2_SEL_TGT_CROP_DEFAULT, capabilities.defrect);
}

Outcome get_crop(Call& call, v4l2_crop& crop) {
  return read_rectangle(call, crop.type, V4L2_SEL_TGT_CROP, crop.c);
}

Outcome set_crop(Call& call, v4l2_crop& crop) {
  v4l2_selection selection{.type = crop.type, .target = V4L2_SEL_TGT_CROP, .r = crop.c};
  return set_selection(call, selection);
}

Outcome try_encoder_command(Call& /*call*/, v4l2_encoder_cmd& command) {
  return check(command);
}

Outcome encoder_command(Call& call, v4l2_encoder_cmd& command) {
  return run_command(call, command);
}

Outcome try_decoder_command(Call& /*call*/, v4l2_decoder_cmd& command) {
  return check(command);
}

Outcome decoder_command(Call& call, v4l2_decoder_cmd& command) {
  return run_command(call, command);
}

}  // namespace cscam::v4l2
