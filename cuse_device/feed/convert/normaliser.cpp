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

pixel::Size shown_size(const FrameProperties& shape, pixel::Size limit) {
  double width = shape.size.width * shape.pixel_aspect;
  double height = shape.size.height;
  if (shape.orientation.transpose) std::swap(width, height);
  const double scale = std::min({1.0, limit.width / width, limit.height / height});
  const bool resized = scale != 1 || shape.pixel_aspect != 1;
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

const WireFormat& wire_format_for(const FrameProperties& shape, pixel::Size size) {
  // Eight bits of PQ would show bands.
  return choose_wire_format(shape.layout,
                            {size, !shape.labels.profile.empty(), shape.labels.hlg ? 10 : 8});
}

pixel::FrameFormat format_for(const FrameProperties& shape, const WireFormat& carrier,
                              pixel::Size size, Field field) {
  const pixel::Colorimetry& stated = shape.labels.colorimetry;
  pixel::ColorimetryRequest labels{stated.colorspace, stated.transfer};
  if (carrier.format().model != pixel::ColourModel::rgb) {
    labels.encoding = stated.encoding;
    labels.quantization = stated.quantization;
  }
  return {carrier.format(), size, pixel::resolve_source(carrier.format(), labels), field};
}

/// Fields survive only if every line, of chroma too, stays where it is. swscale's own way to keep
/// them apart writes beyond its buffers.
bool keeps_fields(const FrameProperties& shape, pixel::Size size) {
  const WireFormat& carrier = wire_format_for(shape, size);
  return shape.field != Field::none && !shape.orientation.transpose &&
         !shape.orientation.flip_vertical && size.height == shape.size.height &&
         format_for(shape, carrier, size, shape.field).size() == size &&
         facts_of(carrier.layout).log2_chroma_h == facts_of(shape.layout).log2_chroma_h;
}

/// Where chroma lies in its block of 2 x 2 pixels, in swscale's units: 256 is one pixel.
struct Site {
  int across = 128;
  int down = 128;
};

Site upright_site(const FrameProperties& shape) {
  const AVPixFmtDescriptor& facts = facts_of(shape.layout);
  const Orientation& turn = shape.orientation;
  Site site;
  if (facts.log2_chroma_w != 1 || (turn.transpose && facts.log2_chroma_h != 1)) return site;
  if (shape.siting == AVCHROMA_LOC_LEFT || shape.siting == AVCHROMA_LOC_TOPLEFT) site.across = 0;
  if (shape.siting == AVCHROMA_LOC_TOPLEFT && facts.log2_chroma_h == 1 &&
      shape.field == Field::none)
    site.down = 0;
  if (turn.transpose) std::swap(site.across, site.down);
  return {turn.flip_horizontal ? 256 - site.across : site.across,
          turn.flip_vertical ? 256 - site.down : site.down};
}

/// The scaler's options for one side.
std::string site_options(const char* side, Site site, const AVPixFmtDescriptor& facts) {
  std::string options;
  if (facts.log2_chroma_w == 1) options += fmt::format(":{}_h_chr_pos={}", side, site.across);
  if (facts.log2_chroma_h == 1) options += fmt::format(":{}_v_chr_pos={}", side, site.down);
  return options;
}

}  // namespace

FrameProperties::FrameProperties(const DecodedFrame& shot, Field earlier_field)
    : layout(static_cast<AVPixelFormat>(shot.frame->format)),
      size{static_cast<std::uint32_t>(shot.frame->width),
           static_cast<std::uint32_t>(shot.frame->height)},
      pixel_aspect(shot.pixel_aspect),
      field(field_of(*shot.frame, earlier_field)),
      siting(shot.frame->chroma_location),
      orientation(shot.orientation),
      labels(labels_of(shot)) {}

/// Makes either whole frames or frames of two fields.
class Normaliser::Lane {
 public:
  Lane(const FrameProperties& shape, pixel::Size size, Field field)
      : wire_format_(wire_format_for(shape, size)),
        format_(format_for(shape, wire_format_, size, field)),
        content_{.peak = shape.labels.peak.value_or(pixel::Content{}.peak), .over_black = true},
        graph_(shape.layout, shape.size),
        bytes_(format_.frame_bytes()) {
    if (shape.field != field) graph_.append("bwdif", "mode=send_frame:deint=interlaced");
    if (shape.orientation.transpose) graph_.append("transpose", "cclock_flip");
    if (shape.orientation.flip_horizontal) graph_.append("hflip");
    if (shape.orientation.flip_vertical) graph_.append("vflip");
    append_scaler(shape);
    graph_.append("format", av_get_pix_fmt_name(wire_format_.layout));
    graph_.finish();

    if (!shape.labels.profile.empty()) to_srgb_.emplace(shape.labels.profile, format_);
    if (shape.labels.hlg) {
      const unsigned threads = std::clamp(std::thread::hardware_concurrency(), 1U, 4U);
      to_pq_.emplace(format_, format_, pixel::PlanOptions{.threads = threads},
                     pixel::Rendering{.content = {.hlg = true}});
      pq_bytes_.resize(bytes_.size());
    }
  }

  const pixel::FrameFormat& format() const { return format_; }
  const pixel::Content& content() const { return content_; }

  std::span<const std::uint8_t> run(const AVFrame* frame) {
    const AVFrame* const filtered = graph_.run(frame);
    if (!filtered) return {};
    wire_format_.pack(*filtered, bytes_);
    if (to_srgb_) to_srgb_->convert(bytes_);
    if (wire_format_.layout == AV_PIX_FMT_BGRA) blacken_transparent(bytes_);
    if (!to_pq_) return bytes_;
    to_pq_->run(pixel::view_of<const std::uint8_t>(format_, bytes_),
                pixel::view_of<std::uint8_t>(format_, pq_bytes_));
    return pq_bytes_;
  }

 private:
  /// Chroma stays where it is if the camera can be told of that, and is otherwise centred.
  void append_scaler(const FrameProperties& shape) {
    const Site from = upright_site(shape);
    const bool stays = from.across == 0 && from.down != 256;
    if (stays) content_.siting = from.down == 0 ? pixel::Siting::top_left : pixel::Siting::left;
    const pixel::Size upright =
        shape.orientation.transpose ? pixel::Size{shape.size.height, shape.size.width} : shape.size;
    // Before FFmpeg 7, swscale's plain copy loses half of any interleaved chroma.
    if (wire_format_.layout == shape.layout && format_.size() == upright) return;
    std::string options = fmt::format(
        "w={}:h={}:flags=bicubic+accurate_rnd+full_chroma_int:in_range={}:out_range={}:in_color_"
        "matrix={matrix}:out_color_matrix={matrix}",
        format_.size().width, format_.size().height, range_name(shape.labels.colorimetry),
        range_name(format_.colorimetry()),
        fmt::arg("matrix", matrix_name(shape.labels.colorimetry.encoding)));
    if (from.across != Site{}.across || from.down != Site{}.down) {
      options += site_options("in", from, facts_of(shape.layout)) +
                 site_options("out", stays ? from : Site{}, facts_of(wire_format_.layout));
    }
    graph_.append("scale", options);
  }

  const WireFormat& wire_format_;
  const pixel::FrameFormat format_;
  pixel::Content content_;
  Graph graph_;
  std::vector<std::uint8_t> bytes_;
  std::optional<ToSrgb> to_srgb_;
  std::optional<pixel::Plan> to_pq_;
  std::vector<std::uint8_t> pq_bytes_;
};

Normaliser::Normaliser(const FrameProperties& shape, pixel::Size limit) {
  const pixel::Size size = shown_size(shape, limit);
  whole_ = std::make_unique<Lane>(shape, size, Field::none);
  if (keeps_fields(shape, size)) fields_ = std::make_unique<Lane>(shape, size, shape.field);
}

Normaliser::~Normaliser() = default;

const pixel::FrameFormat& Normaliser::format() const {
  return (fields_ ? fields_ : whole_)->format();
}

const pixel::Content& Normaliser::content() const {
  return whole_->content();
}

Normaliser::Frames Normaliser::run(const AVFrame& frame) {
  return advance(&frame);
}

Normaliser::Frames Normaliser::flush() {
  return advance(nullptr);
}

Normaliser::Frames Normaliser::advance(const AVFrame* frame) {
  Frames frames{whole_->run(frame)};
  if (!fields_) return frames;
  if (!frames.whole.empty()) frames.fields = fields_->run(held_ ? held_.get() : frame);
  held_ = frame ? own(av_frame_clone(frame)) : nullptr;
  return frames;
}

}  // namespace cscam::feed
