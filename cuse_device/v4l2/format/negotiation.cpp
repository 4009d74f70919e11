#include "v4l2/format/negotiation.hpp"

#include <algorithm>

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
pixel::FrameFormat received(const Source& source) {
  static const pixel::PixelFormat& yuyv = *pixel::find_format(pixel::fourcc("YUYV"));
  if (source.format) return *source.format;
  return source.forecast ? source.forecast->format : pixel::FrameFormat{yuyv, source.size, {}};
}

}  // namespace

Negotiator::Labels::Labels(const pixel::Spec& spec)
    : model(spec.pixel_format ? spec.pixel_format->model : pixel::ColourModel::ycbcr),
      request(spec.colorimetry) {}

pixel::ColorimetryRequest Negotiator::Labels::applied_to(const pixel::PixelFormat& format) const {
  if (format.model == model) return request;
  return {.colorspace = request.colorspace,
          .transfer = request.transfer,
          .premultiplied = request.premultiplied};
}

Negotiator::Negotiator(Role role, const Settings& settings, const Source& source)
    : role_(role),
      settings_(settings),
      source_(source),
      formats_(listed_formats(settings, role)),
      raw_formats_(formats_),
      standing_{.fourcc = formats_.front()->fourcc} {
  std::erase_if(raw_formats_, [](const pixel::PixelFormat* format) { return format->compressed; });
}

const std::vector<const pixel::PixelFormat*>& Negotiator::formats(const Quirk* quirk) const {
  return quirk && quirk->misreads_jpeg && settings_.formats.empty() ? raw_formats_ : formats_;
}

const pixel::PixelFormat* Negotiator::find(pixel::Fourcc fourcc) const {
  const auto found = std::ranges::find(formats_, fourcc, &pixel::PixelFormat::fourcc);
  return found == formats_.end() ? nullptr : *found;
}

std::vector<pixel::Size> Negotiator::sizes(const pixel::PixelFormat& format) const {
  const bool whole = standing_.size.width >= smallest_side && standing_.field == pixel::Field::none;
  return listed_sizes(format, settings_.limits.size, source_.size_for(role_),
                      whole ? standing_.size : source_.size_for(role_));
}

Format Negotiator::standing(const Quirk* quirk) const {
  const auto& listed = formats(quirk);
  const pixel::PixelFormat* format = find(standing_.fourcc);
  if (std::ranges::count(listed, format) == 0) format = listed.front();
  FormatRequest request = standing_;
  if (request.size == pixel::Size{}) request.size = source_.size_for(role_);
  return role_ == Role::capture ? for_reader(*format, request, quirk)
                                : shape(*format, request, offered_input_colour(*format));
}

Format Negotiator::adjust(const FormatRequest& request, const ClientFormatState& party) const {
  const pixel::PixelFormat* listed = find(request.fourcc);
  const pixel::PixelFormat& format = listed ? *listed : *formats_.front();
  return role_ == Role::input ? adjust_input(format, request, party)
                              : adjust_capture(format, request, party);
}

void Negotiator::stand(const Format& format) {
  const pixel::FrameFormat& frame = format.frame;
  // The next producer would copy a compressed format's labels, and could not be told from one
  // that means them.
  if (role_ == Role::input && frame.pixel_format().compressed) return;
  const bool follows = role_ == Role::capture && frame.picture_size() == source_.size_for(role_);
  standing_ = {.fourcc = frame.pixel_format().fourcc,
               .size = follows ? pixel::Size{} : frame.picture_size()};
}

void Negotiator::set_default_format(const FormatRequest& request, const ClientFormatState& party) {
  const pixel::FrameFormat& frame = party.format.frame;
  stand(party.format);
  if (role_ == Role::input || frame.field() != pixel::Field::none || frame.padded()) {
    standing_ = {.fourcc = frame.pixel_format().fourcc,
                 .size = frame.size(),
                 .field = frame.field(),
                 .strides = frame.strides()};
  }
  if (frame.pixel_format().compressed) return;
  if (role_ == Role::input) {
    const pixel::Colorimetry& colour = frame.colorimetry();
    if (colour == offered_input_colour(frame.pixel_format())) return;
    standing_labels_ = {frame.pixel_format(),
                        {colour.colorspace, colour.transfer, colour.encoding, colour.quantization,
                         colour.premultiplied}};
  } else if (request.set_csc && !is_guess(request, party.quirk)) {
    standing_labels_.reset();
    if (states_colour(request.colour)) standing_labels_ = {frame.pixel_format(), request.colour};
  }
}

Format Negotiator::shape(const pixel::PixelFormat& format, const FormatRequest& request,
                         const pixel::Colorimetry& colour) const {
  const Limits& limits = settings_.limits;
  const pixel::Size largest = largest_size(format, request.field, limits.size);
  const pixel::Size size{std::min(request.size.width, largest.width),
                         std::min(request.size.height, largest.height)};
  pixel::Strides strides = request.strides;
  // A multiple of 16 suits every format, so it is not rounded up past the limit.
  for (std::uint32_t& stride : strides) stride = std::min(stride, limits.stride / 16 * 16);
  Format result{{{format, size, colour, request.field, strides}}};
  result.of_codec = settings_.kind != Kind::camera;
  for (std::size_t plane = 0; plane < result.frame.plane_count(); ++plane) {
    result.sizes[plane] = result.frame.plane_bytes(plane);
  }
  // A tiny picture's worst case is below the least that can be asked for, and may be sent back.
  if (format.compressed && request.sizes[0] != 0 && request.sizes[0] != result.sizes[0]) {
    // A producer's frames may be larger than it states, and an encoder's client chooses their size
    // later. A camera's reader needs two bits a pixel or so.
    const bool free = role_ == Role::input || result.of_codec;
    const std::uint32_t most =
        free ? pixel::FrameFormat{format, largest, colour}.frame_bytes() : result.sizes[0];
    const std::uint32_t least =
        std::max(smallest_compressed_buffer, free ? 0 : size.width * size.height / 4);
    result.sizes[0] = std::min(std::max(request.sizes[0], least), most);
  }
  return result;
}

pixel::Size Negotiator::capture_size(const pixel::PixelFormat& format,
                                     const FormatRequest& request) const {
  const pixel::Size size = request.size;
  const pixel::Size limit = settings_.limits.size;
  if (settings_.kind != Kind::camera) return size;
  if (size == largest_probe && size.width > limit.width && size.height > limit.height)
    return sizes(format).front();
  if (size == smallest_probe) return sizes(format).back();
  return size;
}

bool Negotiator::is_guess(const FormatRequest& request, const Quirk* quirk) const {
  const auto ordinary = [](const auto& label) { return !label || pixel::is_ordinary(*label); };
  return quirk && quirk->guesses_light && !settings_.implicit_csc &&
         ordinary(request.colour.colorspace) && ordinary(request.colour.transfer);
}

Format Negotiator::for_reader(const pixel::PixelFormat& format, const FormatRequest& request,
                              const Quirk* quirk) const {
  const pixel::FrameFormat source = received(source_);
  pixel::ColorimetryRequest chosen = request.colour;
  bool rest_as_received = true;
  bool deliberate = !format.compressed;
  if (request.set_csc || (settings_.implicit_csc && states_colour(request.colour))) {
    if (is_guess(request, quirk)) rest_as_received = deliberate = false;
  } else {
    const Labels labels = standing_labels_.value_or(Labels{settings_.default_colour});
    chosen = labels.applied_to(format);
    chosen.premultiplied = request.colour.premultiplied.value_or(false);
    rest_as_received = standing_labels_
                           ? format.model == labels.model
                           : settings_.default_colour_from_source || settings_.kind != Kind::camera;
    if (quirk && !rest_as_received && format.model == pixel::ColourModel::ycbcr) {
      chosen.encoding = chosen.encoding.value_or(quirk->encoding(request.size));
      chosen.quantization = chosen.quantization.value_or(quirk->range);
    }
  }
  Format result =
      shape(format, request,
            rest_as_received
                ? pixel::resolve_target(source.pixel_format(), source.colorimetry(), format, chosen)
                : pixel::resolve_webcam(source.colorimetry(), format, chosen));
  result.set_csc = request.set_csc;
  if (deliberate) result.intent = pixel::intent_of(chosen);
  return result;
}

pixel::Colorimetry Negotiator::offered_input_colour(const pixel::PixelFormat& format) const {
  return pixel::resolve_source(
      format, standing_labels_.value_or(Labels{settings_.input_colour}).applied_to(format));
}

Format Negotiator::adjust_capture(const pixel::PixelFormat& format, FormatRequest request,
                                  const ClientFormatState& party) const {
  const Format& origin = party.replies.origin_of(request, party.format);
  if (request.size == pixel::Size{}) request.size = party.format.frame.size();
  request.size = capture_size(format, request);
  const bool stale_labels = !request.set_csc && has_stale_labels(request, origin, format);
  if (has_stale_stride(request, origin, shape(format, request, {}))) request.strides = {};
  if (stale_labels) request.colour = {.premultiplied = request.colour.premultiplied};
  return for_reader(format, request, party.quirk);
}

Format Negotiator::adjust_input(const pixel::PixelFormat& format, FormatRequest request,
                                const ClientFormatState& party) const {
  const Format& origin = party.replies.origin_of(request, party.format);
  pixel::Colorimetry colour = pixel::resolve_source(format, request.colour);
  if (has_stale_labels(request, origin, format)) {
    const pixel::Colorimetry offered = offered_input_colour(format);
    colour.encoding = offered.encoding;
    colour.quantization = offered.quantization;
  }

  if (request.size == pixel::Size{}) {
    request.size = party.format.frame.size();
    if (format.compressed && request.sizes[0] == 0) {
      request.sizes[0] = pixel::FrameFormat{format, unstated_size, colour}.frame_bytes();
    }
  }
  const Format as_asked = shape(format, request, colour);
  // A producer's own sizeimage is what it is going to write, wherever the stride came from.
  const bool no_room = request.sizes[0] != 0 && request.sizes[0] != origin.sizes[0] &&
                       request.sizes[0] < as_asked.sizes[0];
  if (!no_room && !has_stale_stride(request, origin, as_asked)) return as_asked;
  request.strides = {};
  return shape(format, request, colour);
}

}  // namespace cscam::v4l2
