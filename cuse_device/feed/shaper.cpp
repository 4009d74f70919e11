#include "feed/shaper.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <utility>

namespace cscam::feed {
namespace {

using pixel::Encoding;
using pixel::Field;
using pixel::fourcc;

/// The layouts that FFmpeg and V4L2 share.
constexpr std::pair<AVPixelFormat, pixel::Fourcc> shared_layouts[] = {
    {AV_PIX_FMT_YUV420P, fourcc("YU12")},  {AV_PIX_FMT_YUVJ420P, fourcc("YU12")},
    {AV_PIX_FMT_YUV422P, fourcc("422P")},  {AV_PIX_FMT_YUVJ422P, fourcc("422P")},
    {AV_PIX_FMT_NV12, fourcc("NV12")},     {AV_PIX_FMT_NV21, fourcc("NV21")},
    {AV_PIX_FMT_NV24, fourcc("NV24")},     {AV_PIX_FMT_P010LE, fourcc("P010")},
    {AV_PIX_FMT_YUYV422, fourcc("YUYV")},  {AV_PIX_FMT_UYVY422, fourcc("UYVY")},
    {AV_PIX_FMT_GRAY8, fourcc("GREY")},    {AV_PIX_FMT_GRAY10LE, fourcc("Y10 ")},
    {AV_PIX_FMT_GRAY12LE, fourcc("Y12 ")}, {AV_PIX_FMT_GRAY16LE, fourcc("Y16 ")},
    {AV_PIX_FMT_RGB24, fourcc("RGB3")},    {AV_PIX_FMT_BGR24, fourcc("BGR3")},
    {AV_PIX_FMT_BGRA, fourcc("AR24")},     {AV_PIX_FMT_BGR0, fourcc("XR24")},
};

const pixel::PixelFormat* shared(AVPixelFormat layout) {
  for (const auto& [theirs, ours] : shared_layouts) {
    if (theirs == layout) return pixel::find_format(ours);
  }
  return nullptr;
}

/// The shared layout that loses least of any other.
AVPixelFormat stand_in(AVPixelFormat layout) {
  const AVPixFmtDescriptor& facts = *av_pix_fmt_desc_get(layout);
  const int depth = facts.comp[0].depth;
  if (facts.flags & (AV_PIX_FMT_FLAG_ALPHA | AV_PIX_FMT_FLAG_PAL)) return AV_PIX_FMT_BGRA;
  if (facts.nb_components == 1) return depth > 8 ? AV_PIX_FMT_GRAY16LE : AV_PIX_FMT_GRAY8;
  // 16-bit R'G'B' is a photograph, whose chroma is worth more than its ninth bit.
  if ((facts.flags & AV_PIX_FMT_FLAG_RGB) && (depth <= 8 || depth >= 16)) return AV_PIX_FMT_RGB24;
  return depth > 8 ? AV_PIX_FMT_P010LE : AV_PIX_FMT_NV24;
}

/// swscale's name for it, needed only to cross between Y'CbCr and R'G'B'.
const char* matrix_name(Encoding encoding) {
  if (encoding == Encoding::rec709 || encoding == Encoding::xv709) return "bt709";
  if (encoding == Encoding::bt2020 || encoding == Encoding::bt2020_const_lum) return "bt2020";
  return encoding == Encoding::smpte240m ? "smpte240m" : "bt601";
}

const char* range_name(const pixel::Colorimetry& colorimetry) {
  return colorimetry.quantization == pixel::Quantization::full ? "full" : "limited";
}

Field field_of(const AVFrame& frame) {
#ifdef AV_FRAME_FLAG_INTERLACED
  const bool interlaced = frame.flags & AV_FRAME_FLAG_INTERLACED;
  const bool top_first = frame.flags & AV_FRAME_FLAG_TOP_FIELD_FIRST;
#else
  const bool interlaced = frame.interlaced_frame;
  const bool top_first = frame.top_field_first;
#endif
  if (!interlaced) return Field::none;
  return top_first ? Field::interlaced_tb : Field::interlaced_bt;
}

/// Fields do not survive being turned.
bool keeps_fields(const Shape& shape) {
  return !shape.transpose && !shape.flip_vertical;
}

pixel::Size shown_size(const Shape& shape, pixel::Size limit) {
  double width = shape.size.width * shape.pixel_aspect;
  double height = shape.size.height;
  if (shape.transpose) std::swap(width, height);
  const double scale = std::min({1.0, limit.width / width, limit.height / height});
  const bool resized = scale != 1 || shape.pixel_aspect != 1;
  const auto round = [&](double length) {
    const long step = resized ? 2 : 1;
    return static_cast<std::uint32_t>(std::max(1L, std::lround(length * scale / step)) * step);
  };
  return {std::min(round(width), limit.width), std::min(round(height), limit.height)};
}

/// Readers without alpha would otherwise show whatever colour an editor left under it.
void blacken_transparent(std::span<std::uint8_t> bgra) {
  for (std::size_t at = 0; at < bgra.size(); at += 4) {
    if (bgra[at + 3] == 0) std::fill_n(&bgra[at], 3, 0);
  }
}

}  // namespace

Shape::Shape(const Decoder& decoder, AVFrame& frame, Field earlier_field)
    : layout(static_cast<AVPixelFormat>(frame.format)),
      size{static_cast<std::uint32_t>(frame.width), static_cast<std::uint32_t>(frame.height)},
      pixel_aspect(av_q2d(decoder.pixel_aspect(frame))),
      field(earlier_field != Field::none ? earlier_field : field_of(frame)) {
  // The matrix takes (x, y) to (m[0] x + m[3] y, m[1] x + m[4] y).
  if (const std::int32_t* const m = decoder.display_matrix(frame)) {
    transpose = std::labs(m[1]) > std::labs(m[0]);
    flip_horizontal = m[transpose ? 3 : 0] < 0;
    flip_vertical = m[transpose ? 1 : 4] < 0;
  }
}

Shaper::Target Shaper::choose_target(const Shape& shape, const pixel::Colorimetry& colorimetry,
                                     pixel::Size limit) {
  const pixel::Size size = shown_size(shape, limit);
  const auto target_in = [&](AVPixelFormat layout) {
    const pixel::PixelFormat* const format = shared(layout);
    if (!format)
      throw std::runtime_error{fmt::format("no V4L2 format for {}", av_get_pix_fmt_name(layout))};
    pixel::ColorimetryRequest labels{colorimetry.colorspace, colorimetry.transfer};
    if (format->model != pixel::ColourModel::rgb) {
      labels.encoding = colorimetry.encoding;
      labels.quantization = colorimetry.quantization;
    }
    return Target{layout,
                  {*format, size, pixel::resolve_source(*format, labels),
                   keeps_fields(shape) ? shape.field : Field::none}};
  };
  const Target target = target_in(shared(shape.layout) ? shape.layout : stand_in(shape.layout));
  // A size that does not suit the subsampling is better kept, with full chroma, than stretched.
  const bool stretched = target.format.size() != size && target.format.pixel_format().depth == 8 &&
                         target.format.pixel_format().model == pixel::ColourModel::ycbcr;
  return stretched ? target_in(AV_PIX_FMT_NV24) : target;
}

Shaper::Shaper(const Shape& shape, const pixel::Colorimetry& colorimetry, pixel::Size limit)
    : target_(choose_target(shape, colorimetry, limit)), bytes_(format().frame_bytes()) {
  graph_->nb_threads = 1;
  append("buffer", fmt::format("video_size={}x{}:pix_fmt={}:time_base=1/1000", shape.size.width,
                               shape.size.height, av_get_pix_fmt_name(shape.layout)));
  if (shape.field != format().field()) append("yadif");
  if (shape.transpose) append("transpose", "cclock_flip");
  if (shape.flip_horizontal) append("hflip");
  if (shape.flip_vertical) append("vflip");
  append("scale",
         fmt::format("w={}:h={}:interl={:d}:flags=bicubic+accurate_rnd+full_chroma_int"
                     ":in_range={}:out_range={}:in_color_matrix={matrix}:out_color_matrix={matrix}",
                     format().size().width, format().size().height, format().field() != Field::none,
                     range_name(colorimetry), range_name(format().colorimetry()),
                     fmt::arg("matrix", matrix_name(colorimetry.encoding))));
  append("format", av_get_pix_fmt_name(target_.layout));
  append("buffersink");
  check(avfilter_graph_config(graph_.get(), nullptr), "cannot convert the frames");
}

void Shaper::append(const char* filter, const std::string& arguments) {
  const std::string what = fmt::format("cannot use the filter '{}'", filter);
  AVFilterContext* next = nullptr;
  check(avfilter_graph_create_filter(&next, avfilter_get_by_name(filter), filter,
                                     arguments.empty() ? nullptr : arguments.c_str(), nullptr,
                                     graph_.get()),
        what);
  if (last_) check(avfilter_link(last_, 0, next, 0), what);
  if (!first_) first_ = next;
  last_ = next;
}

std::span<const std::uint8_t> Shaper::run(AVFrame& frame) {
  static const std::string what = "cannot convert a frame";
  check(av_buffersrc_add_frame_flags(first_, &frame, AV_BUFFERSRC_FLAG_KEEP_REF), what);
  av_frame_unref(filtered_.get());
  const int received = av_buffersink_get_frame(last_, filtered_.get());
  if (received == AVERROR(EAGAIN)) return {};
  check(received, what);
  check(av_image_copy_to_buffer(bytes_.data(), static_cast<int>(bytes_.size()), filtered_->data,
                                filtered_->linesize, target_.layout, filtered_->width,
                                filtered_->height, 1),
        what);
  if (target_.layout == AV_PIX_FMT_BGRA) blacken_transparent(bytes_);
  return bytes_;
}

}  // namespace cscam::feed
