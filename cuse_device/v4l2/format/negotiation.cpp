#include "v4l2/format/negotiation.hpp"

#include <algorithm>
#include <cmath>

#include "v4l2/format/catalogue.hpp"

namespace cscam::v4l2 {
namespace {

/// A size that is narrower than this is not listed.
constexpr std::uint32_t smallest_side = 2;
/// v4l2-compliance sets these two sizes, and fails a camera that lists discrete sizes unless both
/// come back as listed ones.
constexpr pixel::Size smallest_probe{1, 1};
constexpr pixel::Size largest_probe{16384, 16384};
/// A compressed input that does not state its size gets buffers for this one.
constexpr pixel::Size unstated_size{3840, 2160};
constexpr std::uint32_t smallest_compressed_buffer = 4096;

bool states_colour(const pixel::ColorimetryRequest& colour) {
  return colour.colorspace || colour.transfer || colour.encoding || colour.quantization;
}

/// The camera shows placeholders as a webcam would.
pixel::FrameFormat source_frame_format(const SourceFormat& source) {
  static const pixel::PixelFormat& yuyv = *pixel::find_format(pixel::fourcc("YUYV"));
  if (source.format) return *source.format;
  return source.expected ? source.expected->format : pixel::FrameFormat{yuyv, source.size, {}};
}

}  // namespace

Negotiator::ModelColorimetry::ModelColorimetry(const pixel::Spec& spec)
    : model(spec.pixel_format ? spec.pixel_format->model : pixel::ColourModel::ycbcr),
      request(spec.colorimetry) {}

pixel::ColorimetryRequest Negotiator::ModelColorimetry::applied_to(
    const pixel::PixelFormat& format) const {
  if (format.model == model) return request;
  return {.colorspace = request.colorspace,
          .transfer = request.transfer,
          .premultiplied = request.premultiplied};
}

Negotiator::Negotiator(Role role, const Settings& settings, const SourceFormat& source)
    : role_(role),
      settings_(settings),
      source_(source),
      formats_(listed_formats(settings, role)),
      raw_formats_(formats_),
      default_{.fourcc = formats_.front()->fourcc} {
  std::erase_if(raw_formats_, [](const pixel::PixelFormat* format) { return format->compressed; });
}

const std::vector<const pixel::PixelFormat*>& Negotiator::formats(const Quirk* quirk) const {
  return quirk && quirk->misreads_jpeg && settings_.formats.empty() ? raw_formats_ : formats_;
}

const pixel::PixelFormat* Negotiator::find(pixel::Fourcc fourcc) const {
  const auto found = std::ranges::find(formats_, fourcc, &pixel::PixelFormat::fourcc);
  return found == formats_.end() ? nullptr : *found;
}

bool Negotiator::keeps_shape(const Quirk* quirk) const {
  return quirk && quirk->prefers_640x480 && !has_modes() && (source_.format || source_.expected);
}

pixel::Size Negotiator::initial_size() const {
  return has_modes() ? settings_.modes.front().size : source_.size_for(role_);
}

std::vector<pixel::Size> Negotiator::sizes(const pixel::PixelFormat& format,
                                           const Quirk* quirk) const {
  if (has_modes()) return sizes_of_modes(format, settings_.limits.size, settings_.modes);
  if (keeps_shape(quirk))
    return sizes_of_shape(format, settings_.limits.size, source_.size_for(role_));
  const bool whole = default_.size.width >= smallest_side && default_.field == pixel::Field::none;
  return listed_sizes(format, settings_.limits.size, source_.size_for(role_),
                      whole ? default_.size : source_.size_for(role_));
}

std::vector<camera::Interval> Negotiator::mode_intervals(const pixel::PixelFormat& format,
                                                         pixel::Size size) const {
  std::vector<camera::Interval> intervals;
  if (!has_modes()) return intervals;
  for (const Mode& mode : settings_.modes) {
    if (nearest_size(format, settings_.limits.size, mode.size) == size)
      intervals.push_back(mode.interval);
  }
  return intervals;
}

std::optional<camera::Interval> Negotiator::adjust_interval(
    const pixel::FrameFormat& format, std::optional<camera::Interval> wanted) const {
  const std::vector<camera::Interval> listed = mode_intervals(format.pixel_format(), format.size());
  if (listed.empty()) return wanted;
  if (!wanted) return listed.front();
  return std::ranges::min(listed, {}, [&](camera::Interval interval) {
    return std::abs(1 / interval.seconds() - 1 / wanted->seconds());
  });
}

Format Negotiator::default_format(const Quirk* quirk) const {
  const auto& listed = formats(quirk);
  const pixel::PixelFormat* format = find(default_.fourcc);
  if (std::ranges::count(listed, format) == 0) format = listed.front();
  FormatRequest request = default_;
  if (request.size == pixel::Size{}) request.size = initial_size();
  if (has_modes()) request.size = nearest_of(sizes(*format, quirk), request.size);
  return role_ == Role::capture
             ? for_reader(*format, request, quirk)
             : fit_to_limits(*format, request, offered_input_colour(*format, quirk));
}

Format Negotiator::adjust(const FormatRequest& request, const ClientFormatState& client) const {
  const pixel::PixelFormat* listed = find(request.fourcc);
  const pixel::PixelFormat& format = listed ? *listed : *formats_.front();
  return role_ == Role::input ? adjust_input(format, request, client)
                              : adjust_capture(format, request, client);
}

void Negotiator::set_default_fourcc_and_size(const Format& format) {
  const pixel::FrameFormat& frame = format.frame;
  // A compressed format does not become the input node's default. The next producer would copy its
  // colorimetry from G_FMT, and the driver could not tell that from a real request.
  if (role_ == Role::input && frame.pixel_format().compressed) return;
  const bool follows = role_ == Role::capture && frame.picture_size() == initial_size();
  default_ = {.fourcc = frame.pixel_format().fourcc,
              .size = follows ? pixel::Size{} : frame.picture_size()};
}

void Negotiator::set_default_format(const FormatRequest& request, const ClientFormatState& client) {
  const pixel::FrameFormat& frame = client.format.frame;
  set_default_fourcc_and_size(client.format);
  if (role_ == Role::input || frame.field() != pixel::Field::none || frame.padded()) {
    default_ = {.fourcc = frame.pixel_format().fourcc,
                .size = frame.size(),
                .field = frame.field(),
                .strides = frame.strides()};
  }
  if (frame.pixel_format().compressed) return;
  if (role_ == Role::input) {
    const pixel::Colorimetry& colour = frame.colorimetry();
    if (colour == offered_input_colour(frame.pixel_format(), client.quirk)) return;
    default_colorimetry_ = {frame.pixel_format(),
                            {colour.colorspace, colour.transfer, colour.encoding,
                             colour.quantization, colour.premultiplied}};
  } else if (request.set_csc && !is_guess(request, client.quirk)) {
    default_colorimetry_.reset();
    if (states_colour(request.colour))
      default_colorimetry_ = {frame.pixel_format(), request.colour};
  }
}

void Negotiator::forget_default_format() {
  default_ = {.fourcc = formats_.front()->fourcc};
  default_colorimetry_.reset();
}

Format Negotiator::fit_to_limits(const pixel::PixelFormat& format, const FormatRequest& request,
                                 const pixel::Colorimetry& colour) const {
  const Limits& limits = settings_.limits;
  const pixel::Size largest = largest_size(format, request.field, limits.size);
  const pixel::Size size{std::min(request.size.width, largest.width),
                         std::min(request.size.height, largest.height)};
  pixel::Strides strides = request.strides;
  // A multiple of 16 suits every format, so it is not rounded up past the limit.
  for (std::uint32_t& stride : strides) stride = std::min(stride, limits.stride / 16 * 16);
  Format result{{{format, size, colour, request.field, strides}}};
  result.of_m2m_device = settings_.kind != Kind::camera;
  for (std::size_t plane = 0; plane < result.frame.plane_count(); ++plane) {
    result.sizes[plane] = result.frame.plane_bytes(plane);
  }
  // A client may choose a compressed format's sizeimage. The driver's own value is left alone if it
  // comes back, since for a tiny picture it is below the minimum.
  if (format.compressed && request.sizes[0] != 0 && request.sizes[0] != result.sizes[0]) {
    // A producer's frames may be larger than it states, and an encoder's client chooses their size
    // later. A camera's reader needs two bits a pixel or so.
    const bool any_size = role_ == Role::input || result.of_m2m_device;
    const std::uint32_t most =
        any_size ? pixel::FrameFormat{format, largest, colour}.frame_bytes() : result.sizes[0];
    const std::uint32_t least =
        std::max(smallest_compressed_buffer, any_size ? 0 : size.width * size.height / 4);
    result.sizes[0] = std::min(std::max(request.sizes[0], least), most);
  }
  return result;
}

pixel::Size Negotiator::capture_size(const pixel::PixelFormat& format, const FormatRequest& request,
                                     const Quirk* quirk) const {
  const pixel::Size size = request.size;
  const pixel::Size limit = settings_.limits.size;
  if (settings_.kind != Kind::camera) return size;
  if (has_modes() || keeps_shape(quirk)) return nearest_of(sizes(format, quirk), size);
  if (size == largest_probe && size.width > limit.width && size.height > limit.height)
    return sizes(format, nullptr).front();
  if (size == smallest_probe) return sizes(format, nullptr).back();
  return size;
}

bool Negotiator::is_guess(const FormatRequest& request, const Quirk* quirk) const {
  const auto ordinary = [](const auto& value) { return !value || pixel::is_ordinary(*value); };
  return quirk && quirk->guesses_colorimetry && !settings_.implicit_csc &&
         ordinary(request.colour.colorspace) && ordinary(request.colour.transfer);
}

Format Negotiator::for_reader(const pixel::PixelFormat& format, const FormatRequest& request,
                              const Quirk* quirk) const {
  const pixel::FrameFormat source = source_frame_format(source_);
  pixel::ColorimetryRequest chosen = request.colour;
  bool rest_from_source = true;
  bool explicitly_chosen = !format.compressed;
  if (request.set_csc || (settings_.implicit_csc && states_colour(request.colour))) {
    if (is_guess(request, quirk)) rest_from_source = explicitly_chosen = false;
  } else {
    const ModelColorimetry colorimetry =
        default_colorimetry_.value_or(ModelColorimetry{settings_.default_colour});
    chosen = colorimetry.applied_to(format);
    chosen.premultiplied = request.colour.premultiplied.value_or(false);
    if (default_colorimetry_) {
      rest_from_source = format.model == colorimetry.model;
    } else {
      rest_from_source = settings_.default_colour_from_source || settings_.kind != Kind::camera;
    }
    if (quirk && !rest_from_source && format.model == pixel::ColourModel::ycbcr) {
      chosen.encoding = chosen.encoding.value_or(quirk->encoding(request.size));
      chosen.quantization = chosen.quantization.value_or(quirk->range);
    }
  }
  Format result = fit_to_limits(
      format, request,
      rest_from_source
          ? pixel::resolve_target(source.pixel_format(), source.colorimetry(), format, chosen)
          : pixel::resolve_webcam(source.colorimetry(), format, chosen));
  result.set_csc = request.set_csc;
  if (explicitly_chosen) result.intent = pixel::intent_of(chosen);
  return result;
}

pixel::Colorimetry Negotiator::offered_input_colour(const pixel::PixelFormat& format,
                                                    const Quirk* quirk) const {
  pixel::ColorimetryRequest colour =
      default_colorimetry_.value_or(ModelColorimetry{settings_.input_colour}).applied_to(format);
  if (quirk && quirk->writes_bt709 && format.model == pixel::ColourModel::ycbcr &&
      !colour.colorspace && !colour.encoding)
    colour.encoding = pixel::Encoding::rec709;
  return pixel::resolve_source(format, colour);
}

Format Negotiator::adjust_capture(const pixel::PixelFormat& format, FormatRequest request,
                                  const ClientFormatState& client) const {
  const Format& origin = client.replies.origin_of(request, client.format);
  if (request.size == pixel::Size{}) request.size = client.format.frame.size();
  if (has_modes()) request.field = pixel::Field::none;
  request.size = capture_size(format, request, client.quirk);
  const bool stale_colorimetry = !request.set_csc && has_stale_colorimetry(request, origin, format);
  if (has_stale_stride(request, origin, fit_to_limits(format, request, {}))) request.strides = {};
  if (stale_colorimetry) request.colour = {.premultiplied = request.colour.premultiplied};
  return for_reader(format, request, client.quirk);
}

Format Negotiator::adjust_input(const pixel::PixelFormat& format, FormatRequest request,
                                const ClientFormatState& client) const {
  const Format& origin = client.replies.origin_of(request, client.format);
  pixel::Colorimetry colour = pixel::resolve_source(format, request.colour);
  if (has_stale_colorimetry(request, origin, format)) {
    const pixel::Colorimetry offered = offered_input_colour(format, client.quirk);
    colour.encoding = offered.encoding;
    colour.quantization = offered.quantization;
  }

  if (request.size == pixel::Size{}) {
    request.size = client.format.frame.size();
    if (format.compressed && request.sizes[0] == 0) {
      request.sizes[0] = pixel::FrameFormat{format, unstated_size, colour}.frame_bytes();
    }
  }
  const Format as_asked = fit_to_limits(format, request, colour);
  // A producer's own sizeimage is what it is going to write, wherever the stride came from.
  const bool sizeimage_too_small = request.sizes[0] != 0 && request.sizes[0] != origin.sizes[0] &&
                                   request.sizes[0] < as_asked.sizes[0];
  if (!sizeimage_too_small && !has_stale_stride(request, origin, as_asked)) return as_asked;
  request.strides = {};
  return fit_to_limits(format, request, colour);
}

}  // namespace cscam::v4l2
