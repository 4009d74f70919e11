// The ioctls that list and choose formats, sizes and rates.
#include <cstring>
#include <numeric>

#include "system/log.hpp"
#include "v4l2/format/catalogue.hpp"
#include "v4l2/ioctl/table.hpp"
#include "v4l2/m2m/m2m_context.hpp"

namespace cscam::v4l2 {
namespace {

constexpr Outcome end_of_list{EINVAL, "the end of the list"};
constexpr Outcome unlisted_format{EINVAL, "not a listed format"};

/// What read() and write() are said to use.
constexpr std::uint32_t file_io_buffers = 2;

v4l2_fract to_fraction(camera::Interval interval) {
  return {interval.numerator, interval.denominator};
}

/// The sizes that a producer may state, and a memory-to-memory node has.
v4l2_frmsize_stepwise input_sizes(const Call& call, const pixel::PixelFormat& format) {
  const pixel::Size step = pixel::FrameFormat{format, {1, 1}, {}}.size();
  const pixel::Size most =
      largest_size(format, pixel::Field::none, call.device.settings.limits.size);
  return {step.width, most.width, step.width, step.height, most.height, step.height};
}

Format negotiate(Call& call, const FormatRequest& request) {
  M2mContext* const transcoder = call.context.transcoder.get();
  call.client.replies.begin(request);
  Format format = transcoder ? transcoder->formats().adjust(call.side.role, request)
                             : call.side.negotiator.adjust(request, call.client);
  call.client.replies.record(format);
  if (log::verbose()) {
    const pixel::FrameFormat& frame = format.frame;
    const pixel::ColorimetryRequest& asked = request.colour;
    const pixel::Colorimetry& colour = frame.colorimetry();
    const auto differs = [](const auto& wish, auto value) { return wish && *wish != value; };
    const bool relabelled = differs(asked.colorspace, colour.colorspace) ||
                            differs(asked.transfer, colour.transfer) ||
                            differs(asked.encoding, colour.encoding) ||
                            differs(asked.quantization, colour.quantization);
    const char* const why_relabelled = call.side.role == Role::capture && !request.set_csc
                                           ? "; labels need SET_CSC or --implicit-csc"
                                           : "; the labels are stale, or impossible for the format";
    log::debug(
        "  {} {}x{} gives {}{}{}{}{}{}", pixel::to_string(request.fourcc), request.size.width,
        request.size.height, pixel::to_string(frame),
        request.fourcc != frame.pixel_format().fourcc ? "; the fourcc is not listed" : "",
        request.size != frame.size() ? "; the size is off the limits or the subsampling" : "",
        request.field != frame.field() ? "; the format is always progressive" : "",
        request.strides[0] != 0 && request.strides[0] != frame.strides()[0]
            ? "; the stride is stale, or off the limits or the subsampling"
            : "",
        relabelled ? why_relabelled : "");
  }
  return format;
}

/// The rate at which this client's frames come or go.
camera::Interval actual_interval(const Call& call) {
  const std::optional<camera::Interval> own = call.client.interval;
  const std::optional<camera::Interval> producer = call.device.producer_interval();
  if (!own || !producer) return own.value_or(producer.value_or(camera::Interval{}));
  if (call.side.role == Role::input) return *own;
  return std::ranges::max(*own, *producer, {}, &camera::Interval::duration);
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
  parameters.parm.capture = {.capability = V4L2_CAP_TIMEPERFRAME,
                             .timeperframe = to_fraction(interval),
                             .readbuffers = call.handle.opening.read_write ? file_io_buffers : 0};
}

// dev-encoder has every client set a frame interval. v4l2-compliance fails a JPEG encoder unless
// G_PARM, and an S_PARM without an interval, give ENOTTY. So they do, until an interval is set.
// JPEG has no field for it, so it is only kept and reported.

constexpr Outcome no_interval{ENOTTY, "an encoder has no frame interval until S_PARM sets one"};

bool encoder_has_interval(const Call& call) {
  return call.handle.client_on(call.context.capture).interval.has_value();
}

Outcome get_encoder_parameters(const Call& call, v4l2_streamparm& parameters) {
  if (!encoder_has_interval(call)) return no_interval;
  Side* const side = call.handle.side_for(parameters.type);
  if (!side) return wrong_buffer_type;
  fill_parameters(call, call.handle.client_on(*side).interval.value_or(camera::Interval{}),
                  parameters);
  return success;
}

Outcome set_encoder_parameters(const Call& call, v4l2_streamparm& parameters) {
  const std::optional<camera::Interval> asked = requested_interval(parameters);
  if (!asked && !encoder_has_interval(call)) return no_interval;
  Side* const side = call.handle.side_for(parameters.type);
  if (!side) return wrong_buffer_type;
  // Setting the output queue's interval sets the capture queue's too.
  for (Side* const each : {side, &call.context.capture})
    call.handle.client_on(*each).interval = asked.value_or(camera::Interval{});
  return get_encoder_parameters(call, parameters);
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
  const pixel::Fourcc fourcc{entry.pixel_format};
  const pixel::PixelFormat* format = call.side.negotiator.find(fourcc);
  if (!format && call.handle.role == Role::both)
    format = call.context.input.negotiator.find(fourcc);
  if (!format) return unlisted_format;
  entry = {.index = entry.index, .pixel_format = entry.pixel_format, .stepwise = {}};
  if (call.handle.role != Role::capture) {
    entry.type = V4L2_FRMSIZE_TYPE_STEPWISE;
    entry.stepwise = input_sizes(call, *format);
    return entry.index == 0 ? success : end_of_list;
  }
  const std::vector<pixel::Size> sizes = call.side.negotiator.sizes(*format);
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
  if (std::ranges::count(call.side.negotiator.sizes(*format), size) == 0 &&
      size != call.client.format.frame.size()) {
    return unlisted_size;
  }
  const std::vector<camera::Interval> intervals = listed_intervals(call.device.producer_interval());
  if (entry.index >= intervals.size()) return end_of_list;
  entry.type = V4L2_FRMIVAL_TYPE_DISCRETE;
  entry.discrete = to_fraction(intervals[entry.index]);
  return success;
}

Outcome get_format(Call& call, v4l2_format& format) {
  format = encode(call.client.format, call.side.type);
  call.client.replies.record(call.client.format);
  call.client.overruled = false;
  return success;
}

Outcome try_format(Call& call, v4l2_format& format) {
  Probes& probes = call.handle.probes;
  const FormatRequest request =
      call.handle.client.probes_colorspaces ? probes.interpret(format) : decode(format);
  format = encode(negotiate(call, request), call.side.type);
  probes.record(format);
  return success;
}

Outcome set_format(Call& call, v4l2_format& format) {
  const FormatRequest request = decode(format);
  if (M2mContext* const transcoder = call.context.transcoder.get()) {
    const Format reply = negotiate(call, request);
    const Outcome outcome = transcoder->formats().set(call.side.role, request, reply);
    if (!outcome.failed()) format = encode(reply, call.side.type);
    return outcome;
  }
  if (call.client.owner) return {EBUSY, "buffers are allocated"};
  if (call.handle.role == Role::input && call.context.source.format) return ProducerLink::taken;
  call.client.format = negotiate(call, request);
  call.client.requested_format = request;
  call.side.negotiator.stand(call.client.format);
  const pixel::FrameFormat& given = call.client.format.frame;
  call.client.overruled = request.fourcc != given.pixel_format().fourcc ||
                          (!given.pixel_format().compressed && request.size != pixel::Size{} &&
                           request.size != given.size());
  format = encode(call.client.format, call.side.type);
  return success;
}

Outcome describe_content(Call& call, videodev::ContentNote& note) {
  if (call.client.owner) return {EBUSY, "frames are under way"};
  Format& format = call.client.format;
  const pixel::Field field = format.frame.field();
  const bool paired = (note.flags & videodev::ContentNote::paired) != 0;
  if (note.peak > pixel::Content::highest_peak ||
      note.siting > static_cast<std::uint32_t>(pixel::Siting::top_left) ||
      (paired && field != pixel::Field::interlaced_tb && field != pixel::Field::interlaced_bt)) {
    return {EINVAL, "not something that frames of this format can be"};
  }
  format.content = {.peak = static_cast<double>(note.peak),
                    .over_black = (note.flags & videodev::ContentNote::over_black) != 0,
                    .siting = static_cast<pixel::Siting>(note.siting)};
  format.paired = paired;
  return success;
}

Outcome get_parameters(Call& call, v4l2_streamparm& parameters) {
  if (call.context.transcoder) return get_encoder_parameters(call, parameters);
  if (parameters.type != call.side.type) return wrong_buffer_type;
  fill_parameters(call, actual_interval(call), parameters);
  return success;
}

Outcome set_parameters(Call& call, v4l2_streamparm& parameters) {
  if (call.context.transcoder) return set_encoder_parameters(call, parameters);
  if (parameters.type != call.side.type) return wrong_buffer_type;
  Client& client = call.client;
  client.interval = requested_interval(parameters);
  if (client.interval && call.side.role == Role::capture)
    client.interval = camera::clamped(*client.interval, camera::longest_reader_interval);
  client.set_interval = true;
  if (client.queue) client.queue->retime(client.interval);
  if (client.file_reader) client.file_reader->reader().set_interval(client.interval);
  if (client.file_writer) client.file_writer->inlet().producer().declare(client.interval);
  return get_parameters(call, parameters);
}

}  // namespace cscam::v4l2
