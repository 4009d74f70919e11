#include "feed/convert/normaliser.hpp"

#include <doctest/doctest.h>

extern "C" {
#include <libswscale/swscale.h>
}

#include <algorithm>
#include <cstdlib>
#include <string>
#include <vector>

namespace cscam::feed {
namespace {

using pixel::Field;

constexpr int grey = 170;

/// Every byte is `grey`.
Owned<AVFrame> grey_frame(AVPixelFormat layout, pixel::Size size) {
  Owned<AVFrame> frame = own(av_frame_alloc());
  frame->format = layout;
  frame->width = static_cast<int>(size.width);
  frame->height = static_cast<int>(size.height);
  REQUIRE(av_frame_get_buffer(frame.get(), 0) == 0);
  std::fill_n(frame->buf[0]->data, frame->buf[0]->size, grey);
  return frame;
}

/// The green of the middle pixel, as the camera would convert it.
int middle_of(const pixel::FrameFormat& format, std::span<const std::uint8_t> bytes) {
  const pixel::PixelFormat& rgb = *pixel::find_format(pixel::fourcc("RGB3"));
  const pixel::FrameFormat target{rgb, format.size(), pixel::resolve_source(rgb, {})};
  std::vector<std::uint8_t> picture(target.frame_bytes());
  pixel::Plan{format, target, {}, {.intent = pixel::Intent::look}}.run(
      pixel::view_of(format, bytes), pixel::view_of<std::uint8_t>(target, picture));
  return picture[3 * (format.size().height / 2 * format.size().width + format.size().width / 2) +
                 1];
}

/// Paints it with swscale. False for a layout that swscale cannot write, or that has no such grey.
bool paint(AVFrame& frame) {
  const auto layout = static_cast<AVPixelFormat>(frame.format);
  const AVPixFmtDescriptor& descriptor = descriptor_of(layout);
  // It would write floating grey in limited range, which no file has.
  const bool floating_grey =
      descriptor.nb_components == 1 && (descriptor.flags & AV_PIX_FMT_FLAG_FLOAT);
  if (!sws_isSupportedOutput(layout) || descriptor.comp[0].depth < 5 || floating_grey) return false;
  const Owned<AVFrame> from = grey_frame(AV_PIX_FMT_GBRP, {64, 64});
  SwsContext* const scaler =
      sws_getContext(64, 64, AV_PIX_FMT_GBRP, frame.width, frame.height, layout,
                     SWS_BICUBIC | SWS_ACCURATE_RND, nullptr, nullptr, nullptr);
  REQUIRE(scaler);
  sws_scale(scaler, from->data, from->linesize, 0, 64, frame.data, frame.linesize);
  sws_freeContext(scaler);
  return true;
}

void set_field(AVFrame& frame, Field field) {
#ifdef AV_FRAME_FLAG_INTERLACED
  if (field != Field::none) frame.flags |= AV_FRAME_FLAG_INTERLACED;
  if (field == Field::interlaced_tb) frame.flags |= AV_FRAME_FLAG_TOP_FIELD_FIRST;
#else
  frame.interlaced_frame = field != Field::none;
  frame.top_field_first = field == Field::interlaced_tb;
#endif
}

struct Variant {
  pixel::Size size;
  Field field;
  pixel::Size limit{4096, 4096};
  Orientation orientation{};
};

void check_layout(AVPixelFormat layout, const Variant& variant) {
  const Owned<AVFrame> frame = grey_frame(layout, variant.size);
  const bool painted = paint(*frame);
  set_field(*frame, variant.field);
  const DecodedFrame decoded{
      .frame = frame.get(), .orientation = variant.orientation, .is_picture = false};
  Normaliser normaliser{FrameProperties{decoded}, variant.limit};
  normaliser.run(*frame);
  const Normaliser::Frames frames = normaliser.run(*frame);
  REQUIRE(frames.whole.size() == normaliser.format().frame_bytes());
  CHECK(frames.fields.size() ==
        (normaliser.format().field() == Field::none ? 0 : frames.whole.size()));
  // Five bits have steps of 8.
  const int tolerance = descriptor_of(layout).comp[0].depth < 8 ? 8 : 2;
  if (painted) CHECK(std::abs(middle_of(normaliser.format(), frames.whole) - grey) <= tolerance);
}

TEST_CASE("every layout that swscale reads keeps its grey, in every field order") {
  av_log_set_level(AV_LOG_ERROR);
  const Variant variants[] = {
      {{64, 48}, Field::none},
      {{64, 48}, Field::interlaced_tb},
      {{33, 21}, Field::none},
      {{33, 21}, Field::interlaced_bt},
      {{70, 38}, Field::interlaced_bt, {32, 32}, {.transpose = true}},
  };
  int count = 0;
  for (const AVPixFmtDescriptor* descriptor = nullptr;
       (descriptor = av_pix_fmt_desc_next(descriptor));) {
    const AVPixelFormat layout = av_pix_fmt_desc_get_id(descriptor);
    if (!sws_isSupportedInput(layout)) continue;
    ++count;
    for (const Variant& variant : variants) {
      INFO(std::string{descriptor->name}, ", variant ", &variant - variants);
      CHECK_NOTHROW(check_layout(layout, variant));
    }
  }
  CHECK(count > 150);
}

}  // namespace
}  // namespace cscam::feed
