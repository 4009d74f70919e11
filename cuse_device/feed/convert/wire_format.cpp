#include "feed/convert/wire_format.hpp"

#include <libyuv/planar_functions.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <string>
#include <utility>

namespace cscam::feed {
namespace {

using pixel::fourcc;

constexpr WireFormat wire_formats[] = {
    {AV_PIX_FMT_YUV420P, fourcc("YU12")},
    {AV_PIX_FMT_YUVJ420P, fourcc("YU12")},
    {AV_PIX_FMT_YUV422P, fourcc("422P")},
    {AV_PIX_FMT_YUVJ422P, fourcc("422P")},
    {AV_PIX_FMT_NV12, fourcc("NV12")},
    {AV_PIX_FMT_NV21, fourcc("NV21")},
    {AV_PIX_FMT_NV24, fourcc("NV24")},
    {AV_PIX_FMT_P010LE, fourcc("P010")},
    {AV_PIX_FMT_YUYV422, fourcc("YUYV")},
    {AV_PIX_FMT_UYVY422, fourcc("UYVY")},
    {AV_PIX_FMT_GRAY8, fourcc("GREY")},
    {AV_PIX_FMT_GRAY10LE, fourcc("Y10 ")},
    {AV_PIX_FMT_GRAY12LE, fourcc("Y12 ")},
    {AV_PIX_FMT_GRAY16LE, fourcc("Y16 ")},
    {AV_PIX_FMT_RGB24, fourcc("RGB3")},
    {AV_PIX_FMT_BGR24, fourcc("BGR3")},
    {AV_PIX_FMT_BGRA, fourcc("AR24")},
    {AV_PIX_FMT_BGR0, fourcc("XR24")},
    {AV_PIX_FMT_RGB48LE, fourcc("RGB6")},
    {AV_PIX_FMT_YUV420P10LE, fourcc("P010"), {"0", "12"}},
    {AV_PIX_FMT_YUV420P12LE, fourcc("P012"), {"0", "12"}},
    {AV_PIX_FMT_YUV422P10LE, fourcc("Y210"), {"0102"}},
    {AV_PIX_FMT_YUV422P12LE, fourcc("Y212"), {"0102"}},
    {AV_PIX_FMT_YUV422P16LE, fourcc("Y216"), {"0102"}},
    {AV_PIX_FMT_YUV444P12LE, fourcc("Y312"), {"012"}},
    {AV_PIX_FMT_GBRAP12LE, fourcc("B412"), {"1023"}},
};

const WireFormat* find(AVPixelFormat layout) {
  const WireFormat* const found = std::ranges::find(wire_formats, layout, &WireFormat::layout);
  return found == std::end(wire_formats) ? nullptr : found;
}

/// Chooses a Y'CbCr format. Any horizontal subsampling other than by 2 becomes 4:4:4.
AVPixelFormat ycbcr_layout(int depth, int halvings_across, int halvings_down) {
  if (halvings_across != 1) return depth > 8 ? AV_PIX_FMT_YUV444P12LE : AV_PIX_FMT_NV24;
  if (depth <= 8) return halvings_down == 1 ? AV_PIX_FMT_YUV420P : AV_PIX_FMT_YUV422P;
  if (depth <= 10) return halvings_down == 1 ? AV_PIX_FMT_YUV420P10LE : AV_PIX_FMT_YUV422P10LE;
  if (depth <= 12) return halvings_down == 1 ? AV_PIX_FMT_YUV420P12LE : AV_PIX_FMT_YUV422P12LE;
  return AV_PIX_FMT_YUV422P16LE;
}

AVPixelFormat nearest_layout(const AVPixFmtDescriptor& descriptor, const WireFormatNeeds& needs) {
  const int depth = std::max(descriptor.comp[0].depth, needs.least_depth);
  const bool deep = depth > 8;
  if (descriptor.flags & (AV_PIX_FMT_FLAG_ALPHA | AV_PIX_FMT_FLAG_PAL))
    return deep ? AV_PIX_FMT_GBRAP12LE : AV_PIX_FMT_BGRA;
  if (needs.rgb || (descriptor.flags & AV_PIX_FMT_FLAG_RGB))
    return deep ? AV_PIX_FMT_RGB48LE : AV_PIX_FMT_RGB24;
  if (descriptor.nb_components == 1) return deep ? AV_PIX_FMT_GRAY16LE : AV_PIX_FMT_GRAY8;
  return ycbcr_layout(depth, descriptor.log2_chroma_w, descriptor.log2_chroma_h);
}

/// FFmpeg's own function copies line by line. libyuv copies a plane without padding in one go.
void copy_planes(const AVFrame& frame, std::span<std::uint8_t> to) {
  static const std::string what = "cannot convert a frame";
  const auto layout = static_cast<AVPixelFormat>(frame.format);
  std::array<std::uint8_t*, 4> planes{};
  std::array<int, 4> strides{};
  const int bytes = av_image_fill_arrays(planes.data(), strides.data(), to.data(), layout,
                                         frame.width, frame.height, 1);
  check(std::cmp_greater(bytes, to.size()) ? AVERROR(EINVAL) : bytes, what);
  const int chroma_lines = AV_CEIL_RSHIFT(frame.height, descriptor_of(layout).log2_chroma_h);
  for (int plane = 0; plane < av_pix_fmt_count_planes(layout); ++plane) {
    libyuv::CopyPlane(frame.data[plane], frame.linesize[plane], planes[plane], strides[plane],
                      strides[plane], plane == 0 ? frame.height : chroma_lines);
  }
}

/// One line of a V4L2 plane, with each sample raised to the top of its word.
void interleave(const AVFrame& frame, std::string_view words, int line, std::uint8_t* to,
                std::size_t groups) {
  const int raise = 16 - descriptor_of(frame.format).comp[0].depth;
  for (std::size_t slot = 0; slot < words.size(); ++slot) {
    const int plane = words[slot] - '0';
    const std::size_t per_group = std::ranges::count(words, words[slot]);
    const auto* from = reinterpret_cast<const std::uint16_t*>(
                           frame.data[plane] + std::ptrdiff_t{line} * frame.linesize[plane]) +
                       std::ranges::count(words.substr(0, slot), words[slot]);
    for (std::size_t group = 0; group < groups; ++group) {
      const auto word = static_cast<std::uint16_t>(from[group * per_group] << raise);
      std::memcpy(to + 2 * (group * words.size() + slot), &word, 2);
    }
  }
}

/// The same for a whole frame of P010 or P012, which most HDR video becomes.
void interleave_420(const AVFrame& frame, std::span<std::uint8_t> to) {
  const int depth = descriptor_of(frame.format).comp[0].depth;
  const auto plane = [&](int index) {
    return reinterpret_cast<const std::uint16_t*>(frame.data[index]);
  };
  auto* const luma = reinterpret_cast<std::uint16_t*>(to.data());
  libyuv::ConvertToMSBPlane_16(plane(0), frame.linesize[0] / 2, luma, frame.width, frame.width,
                               frame.height, depth);
  libyuv::MergeUVPlane_16(plane(1), frame.linesize[1] / 2, plane(2), frame.linesize[2] / 2,
                          luma + std::ptrdiff_t{frame.width} * frame.height, frame.width,
                          frame.width / 2, frame.height / 2, depth);
}

}  // namespace

const WireFormat& choose_wire_format(AVPixelFormat layout, const WireFormatNeeds& needs) {
  const WireFormat* wire_format = find(layout);
  if (!wire_format || needs.rgb || wire_format->format().depth < needs.least_depth)
    wire_format = find(nearest_layout(descriptor_of(layout), needs));
  // If the size does not suit the subsampling, use 4:4:4 rather than stretch the picture.
  const pixel::PixelFormat& format = wire_format->format();
  if (pixel::FrameFormat{format, needs.size, {}}.size() == needs.size ||
      format.model != pixel::ColourModel::ycbcr)
    return *wire_format;
  return *find(ycbcr_layout(format.depth, 0, 0));
}

void WireFormat::pack(const AVFrame& frame, std::span<std::uint8_t> to) const {
  if (words[0].empty()) return copy_planes(frame, to);
  const AVPixFmtDescriptor& descriptor = descriptor_of(layout);
  if (descriptor.log2_chroma_h == 1) return interleave_420(frame, to);
  const std::size_t groups = frame.width >> descriptor.log2_chroma_w;
  std::uint8_t* next = to.data();
  for (int line = 0; line < frame.height; ++line, next += 2 * words[0].size() * groups)
    interleave(frame, words[0], line, next, groups);
}

}  // namespace cscam::feed
