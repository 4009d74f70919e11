#include "feed/convert/normaliser.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>
#include <thread>
#include <utility>

#include "feed/convert/graph.hpp"
#include "feed/convert/profile.hpp"
#include "feed/convert/wire_format.hpp"

namespace cscam::feed {
namespace {

using pixel::Encoding;
using pixel::Field;

/// swscale's name for it, needed only to cross between Y'CbCr and R'G'B'.
const char* matrix_name(Encoding encoding) {
  if (encoding == Encoding::rec709 || encoding == Encoding::xv709) return "bt709";
  if (encoding == Encoding::bt2020 || encoding == Encoding::bt2020_const_lum) return "bt2020";
  return encoding == Encoding::smpte240m ? "smpte240m" : "bt601";
}

const char* range_name(const pixel::Colorimetry& colorimetry) {
  return colorimetry.quantization == pixel::Quantization::full ? "full" : "limited";
}

Field field_of(const AVFrame& frame, Field earlier) {
  // The deinterlacer needs some lines to look at, in the smallest plane too.
  constexpr int smallest = 16;
  if (std::min(frame.width, frame.height) < smallest) return Field::none;
  if (earlier != Field::none || !is_interlaced(frame)) return earlier;
  return is_top_first(frame) ? Field::interlaced_tb : Field::interlaced_bt;
}

/// A scanner cannot read a code whose bars are one or two pixels wide, and many readers take the
/// source's own size. Such a code is enlarged by a whole factor, to about 1280x720.
std::uint32_t enlargement_of(const FrameProperties& properties) {
  const int module = properties.appearance.module_width;
  if (module != 1 && module != 2) return 1;
  return std::max(1U, std::min(1280 / properties.size.width, 720 / properties.size.height));
}

pixel::Size shown_size(const FrameProperties& properties, pixel::Size limit) {
  const double enlargement = enlargement_of(properties);
  double width = enlargement * properties.size.width * properties.pixel_aspect;
  double height = enlargement * properties.size.height;
  if (properties.orientation.transpose) std::swap(width, height);
  const double scale = std::min({1.0, limit.width / width, limit.height / height});
  const bool resized = scale != 1 || properties.pixel_aspect != 1;
  const auto round = [&](double length) {
    const long step = resized ? 2 : 1;
    return static_cast<std::uint32_t>(std::max(1L, std::lround(length * scale / step)) * step);
  };
  return {std::min(round(width), limit.width), std::min(round(height), limit.height)};
}

/// Scaling would spread whatever colour an editor left under clear pixels into their neighbours.
void blacken_transparent(std::span<std::uint8_t> bgra) {
  for (std::size_t at = 0; at < bgra.size(); at += 4) {
    if (bgra[at + 3] == 0) std::fill_n(&bgra[at], 3, 0);
  }
}

const WireFormat& wire_format_for(const FrameProperties& properties, pixel::Size size) {
  // Eight bits of PQ would show bands.
  return choose_wire_format(properties.layout, {size, !properties.colour.profile.empty(),
                                                properties.colour.hlg ? 10 : 8});
}

pixel::FrameFormat format_for(const FrameProperties& properties, const WireFormat& wire_format,
                              pixel::Size size, Field field) {
  const pixel::Colorimetry& stated = properties.colour.colorimetry;
  pixel::ColorimetryRequest colour{stated.colorspace, stated.transfer};
  colour.premultiplied = properties.premultiplied;
  if (wire_format.format().model != pixel::ColourModel::rgb) {
    colour.encoding = stated.encoding;
    colour.quantization = stated.quantization;
  }
  return {wire_format.format(), size, pixel::resolve_source(wire_format.format(), colour), field};
}

/// A frame can stay interlaced only if no line of luma or chroma moves. swscale's interlaced
/// scaling is not used, because it writes beyond its buffers.
bool keeps_fields(const FrameProperties& properties, pixel::Size size) {
  const WireFormat& wire_format = wire_format_for(properties, size);
  return properties.field != Field::none && !properties.orientation.transpose &&
         !properties.orientation.flip_vertical && size.height == properties.size.height &&
         format_for(properties, wire_format, size, properties.field).size() == size &&
         descriptor_of(wire_format.layout).log2_chroma_h ==
             descriptor_of(properties.layout).log2_chroma_h;
}

/// Where chroma lies in its block of 2 x 2 pixels, in swscale's units: 256 is one pixel.
struct Site {
  int across = 128;
  int down = 128;
};

Site upright_site(const FrameProperties& properties) {
  const AVPixFmtDescriptor& descriptor = descriptor_of(properties.layout);
  const Orientation& orientation = properties.orientation;
  Site site;
  if (descriptor.log2_chroma_w != 1 || (orientation.transpose && descriptor.log2_chroma_h != 1))
    return site;
  if (properties.siting == AVCHROMA_LOC_LEFT || properties.siting == AVCHROMA_LOC_TOPLEFT)
    site.across = 0;
  if (properties.siting == AVCHROMA_LOC_TOPLEFT && descriptor.log2_chroma_h == 1 &&
      properties.field == Field::none)
    site.down = 0;
  if (orientation.transpose) std::swap(site.across, site.down);
  return {orientation.flip_horizontal ? 256 - site.across : site.across,
          orientation.flip_vertical ? 256 - site.down : site.down};
}

/// The scaler's options for one side.
std::string site_options(const char* side, Site site, const AVPixFmtDescriptor& descriptor) {
  std::string options;
  if (descriptor.log2_chroma_w == 1) options += fmt::format(":{}_h_chr_pos={}", side, site.across);
  if (descriptor.log2_chroma_h == 1) options += fmt::format(":{}_v_chr_pos={}", side, site.down);
  return options;
}

}  // namespace

FrameProperties::FrameProperties(const DecodedFrame& decoded, Field earlier_field)
    : layout(static_cast<AVPixelFormat>(decoded.frame->format)),
      size{static_cast<std::uint32_t>(decoded.frame->width),
           static_cast<std::uint32_t>(decoded.frame->height)},
      pixel_aspect(decoded.pixel_aspect),
      field(field_of(*decoded.frame, earlier_field)),
      siting(decoded.frame->chroma_location),
      orientation(decoded.orientation),
      colour(source_colour_of(decoded)),
      premultiplied(decoded.premultiplied &&
                    (descriptor_of(layout).flags & AV_PIX_FMT_FLAG_ALPHA) != 0),
      appearance(decoded.appearance) {}

/// The filters and buffers that make one of the two results: progressive or interlaced frames.
class Normaliser::FilterChain {
 public:
  FilterChain(const FrameProperties& properties, pixel::Size size, Field field)
      : wire_format_(wire_format_for(properties, size)),
        format_(format_for(properties, wire_format_, size, field)),
        content_{
            {.peak = properties.colour.peak.value_or(pixel::Content{}.peak), .over_black = true}},
        graph_(properties.layout, properties.size) {
    content_.hints = {.needs_white = properties.appearance.needs_white,
                      .sharp = properties.appearance.module_width != 0};
    if (properties.field != field) graph_.append("bwdif", "mode=send_frame:deint=interlaced");
    if (properties.orientation.transpose) graph_.append("transpose", "cclock_flip");
    if (properties.orientation.flip_horizontal) graph_.append("hflip");
    if (properties.orientation.flip_vertical) graph_.append("vflip");
    append_scaler(properties);
    graph_.append("format", av_get_pix_fmt_name(wire_format_.layout));
    graph_.finish();

    if (!properties.colour.profile.empty()) to_srgb_.emplace(properties.colour.profile, format_);
    if (properties.colour.hlg) {
      const unsigned threads = std::clamp(std::thread::hardware_concurrency(), 1U, 4U);
      to_pq_.emplace(format_, format_, pixel::PlanOptions{.threads = threads},
                     pixel::Rendering{.content = {.hlg = true}});
    }
  }

  const pixel::FrameFormat& format() const { return format_; }
  const videodev::Content& content() const { return content_; }

  void keep_hlg() {
    if (to_pq_) content_.hlg = true;
    to_pq_.reset();
  }

  std::span<const std::uint8_t> run(const AVFrame* frame, std::span<std::uint8_t> buffer = {}) {
    const AVFrame* const filtered = graph_.run(frame);
    if (!filtered) return {};
    const std::span result = buffer.empty() ? sized(bytes_) : buffer.first(format_.frame_bytes());
    const std::span packed = to_pq_ ? sized(hlg_bytes_) : result;
    wire_format_.pack(*filtered, packed);
    if (to_srgb_) to_srgb_->convert(packed);
    if (wire_format_.layout == AV_PIX_FMT_BGRA) blacken_transparent(packed);
    if (to_pq_) {
      to_pq_->run(pixel::view_of<const std::uint8_t>(format_, packed),
                  pixel::view_of<std::uint8_t>(format_, result));
    }
    return result;
  }

 private:
  /// The vectors take up memory only once they are needed.
  std::span<std::uint8_t> sized(std::vector<std::uint8_t>& bytes) const {
    bytes.resize(format_.frame_bytes());
    return bytes;
  }

  /// Keeps the chroma siting if pixel::Siting can describe it, and otherwise centres the chroma.
  void append_scaler(const FrameProperties& properties) {
    const Site from = upright_site(properties);
    const bool stays = from.across == 0 && from.down != 256;
    if (stays) content_.siting = from.down == 0 ? pixel::Siting::top_left : pixel::Siting::left;
    const pixel::Size upright = properties.orientation.transpose
                                    ? pixel::Size{properties.size.height, properties.size.width}
                                    : properties.size;
    // Before FFmpeg 7, swscale's plain copy loses half of any interleaved chroma.
    if (wire_format_.layout == properties.layout && format_.size() == upright) return;
    const char* const filter =
        enlargement_of(properties) > 1 ? "neighbor+full_chroma_inp" : "bicubic";
    const char* const matrix = matrix_name(properties.colour.colorimetry.encoding);
    std::string options = fmt::format(
        "w={}:h={}:flags={}+accurate_rnd+full_chroma_int:in_range={}:out_range={}:"
        "in_color_matrix={}:out_color_matrix={}",
        format_.size().width, format_.size().height, filter,
        range_name(properties.colour.colorimetry), range_name(format_.colorimetry()), matrix,
        matrix);
    if (from.across != Site{}.across || from.down != Site{}.down) {
      options += site_options("in", from, descriptor_of(properties.layout)) +
                 site_options("out", stays ? from : Site{}, descriptor_of(wire_format_.layout));
    }
    graph_.append("scale", options);
  }

  const WireFormat& wire_format_;
  const pixel::FrameFormat format_;
  videodev::Content content_;
  FilterGraph graph_;
  std::vector<std::uint8_t> bytes_;
  std::optional<ToSrgb> to_srgb_;
  std::optional<pixel::Plan> to_pq_;
  std::vector<std::uint8_t> hlg_bytes_;
};

Normaliser::Normaliser(const FrameProperties& properties, pixel::Size limit) {
  const pixel::Size size = shown_size(properties, limit);
  progressive_ = std::make_unique<FilterChain>(properties, size, Field::none);
  if (keeps_fields(properties, size))
    interlaced_ = std::make_unique<FilterChain>(properties, size, properties.field);
}

Normaliser::~Normaliser() = default;

const pixel::FrameFormat& Normaliser::format() const {
  return (interlaced_ ? interlaced_ : progressive_)->format();
}

const videodev::Content& Normaliser::content() const {
  return progressive_->content();
}

void Normaliser::keep_hlg() {
  progressive_->keep_hlg();
  if (interlaced_) interlaced_->keep_hlg();
}

Normaliser::Frames Normaliser::run(const AVFrame& frame, std::span<std::uint8_t> buffer) {
  return advance(&frame, buffer);
}

Normaliser::Frames Normaliser::flush() {
  return advance(nullptr, {});
}

Normaliser::Frames Normaliser::advance(const AVFrame* frame, std::span<std::uint8_t> buffer) {
  if (!interlaced_) return {progressive_->run(frame, buffer)};
  Frames frames{progressive_->run(frame)};
  if (!frames.whole.empty()) frames.fields = interlaced_->run(held_ ? held_.get() : frame);
  held_ = frame ? own(av_frame_clone(frame)) : nullptr;
  return frames;
}

}  // namespace cscam::feed
