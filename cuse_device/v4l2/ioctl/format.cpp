// The ioctls that list and choose formats, sizes and rates.
#include <cstring>
#include <numeric>

#include "system/log.hpp"
#include "v4l2/format/catalogue.hpp"
#include "v4l2/ioctl/table.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Outcome end_of_list{EINVAL, "the end of the list"};
constexpr Outcome unlisted_format{EINVAL, "not a listed format"};

/// The number of buffers that G_PARM reports for read() and write().
constexpr std::uint32_t file_io_buffers = 2;

v4l2_fract to_fraction(camera::Interval interval) {
  return {interval.numerator, interval.denominator};
}

/// The range of sizes on an input node or a memory-to-memory node.
v4l2_frmsize_stepwise input_sizes(const Call& call, const pixel::PixelFormat& format) {
  const pixel::Size step = pixel::FrameFormat{format, {1, 1}, {}}.size();
  const pixel::Size most =
      largest_size(format, pixel::Field::none, call.device.settings.limits.size);
  return {step.width, most.width, step.width, step.height, most.height, step.height};
}

Format negotiate(Call& call, const FormatRequest& request) {
  call.client.replies.begin(request);
  Format format = call.backend.try_format(call.side.role, request);
  call.client.replies.record(format);
  if (log::verbose()) {
    const pixel::FrameFormat& frame = format.frame;
    const pixel::ColorimetryRequest& asked = request.colour;
    const pixel::Colorimetry& colour = frame.colorimetry();
    const auto differs = [](const auto& wish, auto value) { return wish && *wish != value; };
    const bool colorimetry_changed = differs(asked.colorspace, colour.colorspace) ||
                                     differs(asked.transfer, colour.transfer) ||
                                     differs(asked.encoding, colour.encoding) ||
                                     differs(asked.quantization, colour.quantization);
    const char* const why_colorimetry_changed =
        call.side.role == Role::capture && !request.set_csc
            ? "; colorimetry needs SET_CSC or --implicit-csc"
            : "; the colorimetry is stale, or impossible for the format";
    log::debug(
        "  {} {}x{} gives {}{}{}{}{}{}", pixel::to_string(request.fourcc), request.size.width,
        request.size.height, pixel::to_string(frame),
        request.fourcc != frame.pixel_format().fourcc ? "; the fourcc is not listed" : "",
        request.size != frame.size() ? "; the size is off the limits or the subsampling" : "",
        request.field != frame.field() ? "; the format is always progressive" : "",
        request.strides[0] != 0 && request.strides[0] != frame.strides()[0]
            ? "; the stride is stale, or off the limits or the subsampling"
            : "",
        colorimetry_changed ? why_colorimetry_changed : "");
  }
  return format;
}

/// Empty if either part is 0, which asks for the default.
std::optional<camera::Interval> requested_interval(const v4l2_streamparm& parameters) {
  const v4l2_fract asked = parameters.parm.capture.timeperframe;
  if (asked.numerator == 0 || asked.denominator == 0) return std::nullopt;
  const std::uint32_t common = std::gcd(asked.numerator, asked.denominator);
  return camera::Interval{asked.numerator / common, asked.denominator / common};
}

void fill_parameters(const Call& call, camera::Interval interval, v4l2_streamparm& parameters) {
  std::memset(&parameters.parm, 0, sizeof parameters.parm);
  // v4l2_outputparm has the same layout.
  parameters.parm.capture = {
      .capability = V4L2_CAP_TIMEPERFRAME,
      .timeperframe = to_fraction(interval),
      .readbuffers = call.handle.open_parameters.read_write ? file_io_buffers : 0};
}

}  // namespace

Outcome enumerate_formats(Call& call, v4l2_fmtdesc& description) {
  const auto& formats = call.side.negotiator.formats(call.client.quirk);
  if (description.index >= formats.size()) return end_of_list;
  const pixel::PixelFormat& format = *formats[description.index];
  description = {.index = description.index,
                 .type = description.type,
                 .flags = format_flags(format, call.device.settings.kind, call.side.role),
                 .pixelformat = static_cast<std::uint32_t>(format.fourcc)};
  copy_text(description.description, format.description);
  return success;
}

Outcome enumerate_sizes(Call& call, v4l2_frmsizeenum& entry) {
  const pixel::PixelFormat* format = call.handle.find_format(pixel::Fourcc{entry.pixel_format});
  if (!format) return unlisted_format;
  entry = {.index = entry.index, .pixel_format = entry.pixel_format, .stepwise = {}};
  if (!call.backend.has_discrete_sizes()) {
    entry.type = V4L2_FRMSIZE_TYPE_STEPWISE;
    entry.stepwise = input_sizes(call, *format);
    return entry.index == 0 ? success : end_of_list;
  }
  const std::vector<pixel::Size> sizes = call.side.negotiator.sizes(*format, call.client.quirk);
  if (entry.index >= sizes.size()) return end_of_list;
  entry.type = V4L2_FRMSIZE_TYPE_DISCRETE;
  entry.discrete = {sizes[entry.index].width, sizes[entry.index].height};
  return success;
}

Outcome enumerate_intervals(Call& call, v4l2_frmivalenum& entry) {
  const pixel::PixelFormat* format = call.side.negotiator.find(pixel::Fourcc{entry.pixel_format});
  if (!format) return unlisted_format;
  const pixel::Size size{entry.width, entry.height};
  constexpr Outcome unlisted_size{EINVAL, "not a listed size"};
  entry = {entry.index, entry.pixel_format, size.width, size.height};
  entry.stepwise = {};
  if (call.side.role == Role::input) {
    const v4l2_frmsize_stepwise range = input_sizes(call, *format);
    if (size.width < range.min_width || size.width > range.max_width ||
        size.height < range.min_height || size.height > range.max_height) {
      return unlisted_size;
    }
    entry.type = V4L2_FRMIVAL_TYPE_CONTINUOUS;
    // GStreamer halves both parts of a fraction that overflows an int. That turns this longest
    // interval into its rate of 0/1, which means none.
    entry.stepwise = {{1, INT32_MAX}, {UINT32_MAX, 1}, {1, 1}};
    return entry.index == 0 ? success : end_of_list;
  }
  if (std::ranges::count(call.side.negotiator.sizes(*format, call.client.quirk), size) == 0 &&
      size != call.client.format.frame.size()) {
    return unlisted_size;
  }
  const std::vector<camera::Interval> intervals =
      call.device.settings.modes.empty()
          ? listed_intervals(call.device.producer_interval())
          : sorted_intervals(call.side.negotiator.mode_intervals(*format, size));
  if (entry.index >= intervals.size()) return end_of_list;
  entry.type = V4L2_FRMIVAL_TYPE_DISCRETE;
  entry.discrete = to_fraction(intervals[entry.index]);
  return success;
}

Outcome get_format(Call& call, v4l2_format& format) {
  format = encode(call.client.format, call.side.type);
  call.client.replies.record(call.client.format);
  call.client.format_was_adjusted = false;
  return success;
}

Outcome try_format(Call& call, v4l2_format& format) {
  ColorspaceProbes& probes = call.handle.probes;
  const FormatRequest request =
      call.handle.client.probes_colorspaces ? probes.interpret(format) : decode(format);
  format = encode(negotiate(call, request), call.side.type);
  probes.record(format);
  return success;
}

Outcome set_format(Call& call, v4l2_format& format) {
  const FormatRequest request = decode(format);
  if (const Outcome allowed = call.backend.may_set_format(); allowed.failed()) return allowed;
  const Format reply = negotiate(call, request);
  const Outcome outcome = call.backend.set_format(call.side.role, request, reply);
  if (!outcome.failed()) format = encode(reply, call.side.type);
  return outcome;
}

Outcome describe_content(Call& call, videodev::ContentNote& note) {
  if (call.client.owner) return {EBUSY, "frames are under way"};
  Format& format = call.client.format;
  const pixel::Field field = format.frame.field();
  const bool paired = (note.flags & videodev::ContentNote::paired) != 0;
  const bool hlg = (note.flags & videodev::ContentNote::hlg) != 0;
  const pixel::Colorimetry& colour = format.frame.colorimetry();
  const bool may_be_hlg = colour.transfer == pixel::Transfer::smpte2084 &&
                          colour.encoding != pixel::Encoding::bt2020_const_lum;
  if ((hlg && !may_be_hlg) || note.peak > pixel::Content::highest_peak ||
      note.siting > static_cast<std::uint32_t>(pixel::Siting::top_left) ||
      (paired && field != pixel::Field::interlaced_tb && field != pixel::Field::interlaced_bt)) {
    return {EINVAL, "not something that frames of this format can be"};
  }
  format.content = note.content();
  format.paired = paired;
  return success;
}

Outcome get_content_flags(Call& /*call*/, std::uint32_t& flags) {
  flags = videodev::ContentNote::known_flags;
  return success;
}

Outcome repeat_frame(Call& call, NoArgument& /*nothing*/) {
  if (!call.client.sink || !call.client.sink->repeat()) return {ENODATA, "no frame to repeat"};
  return success;
}

Outcome count_dropped_frames(Call& call, std::uint32_t& count) {
  if (!call.client.sink) return {EINVAL, "this process is not the producer"};
  call.client.sink->count_drops(count);
  return success;
}

Outcome get_parameters(Call& call, v4l2_streamparm& parameters) {
  camera::Interval interval;
  const Outcome outcome = call.backend.get_interval(parameters.type, interval);
  if (!outcome.failed()) fill_parameters(call, interval, parameters);
  return outcome;
}

Outcome set_parameters(Call& call, v4l2_streamparm& parameters) {
  const Outcome outcome =
      call.backend.set_interval(parameters.type, requested_interval(parameters));
  return outcome.failed() ? outcome : get_parameters(call, parameters);
}

}  // namespace cscam::v4l2
