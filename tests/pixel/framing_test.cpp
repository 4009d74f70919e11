// Cropping, turning and composing, against the same done to the reference's samples.
#include <algorithm>
#include <cmath>
#include <utility>

#include "cscam/pixel/spec.hpp"
#include "pixel/checks.hpp"
#include "reference/describe.hpp"
#include "reference/layout.hpp"

namespace cscam::test {
namespace {

using pixel::FrameFormat;
using pixel::Rectangle;
using pixel::Rotation;
using reference::describe;

Bytes framed(const FrameFormat& source, const Bytes& frame, const FrameFormat& target,
             const pixel::Framing& framing, const pixel::Adjustments& adjustments = {}) {
  Bytes result(target.frame_bytes());
  pixel::Plan plan{source, target, {adjustments}, {}, framing};
  plan.run(pixel::view_of<const std::uint8_t>(source, frame),
           pixel::view_of<std::uint8_t>(target, result));
  return result;
}

FrameFormat resized(const FrameFormat& format, pixel::Size size) {
  return {format.pixel_format(), size, format.colorimetry(), format.field()};
}

Bytes cut(const FrameFormat& format, const Bytes& frame, const Rectangle& place) {
  const reference::Samples whole = reference::read_samples(describe(format), frame);
  const reference::Format small = describe(resized(format, place.size));
  reference::Samples part = reference::blank_samples(small);
  for (std::size_t channel = 0; channel < part.size(); ++channel) {
    const int left = place.left * whole[channel].width / format.size().width;
    const int top = place.top * whole[channel].height / format.size().height;
    for (int y = 0; y < part[channel].height; ++y) {
      for (int x = 0; x < part[channel].width; ++x)
        part[channel].at(x, y) = whole[channel].at(left + x, top + y);
    }
  }
  return reference::write_samples(small, part);
}

Bytes noise(const FrameFormat& format) {
  return reference::make_frame(describe(format), Pattern::colours, 1);
}

TEST_SUITE_BEGIN("framing");

TEST_CASE("a crop is the conversion of that part alone, in every format") {
  const Rectangle place{8, 8, {264, 16}};
  const FrameFormat target = format_of("264x16,NV12");
  for (const pixel::PixelFormat* layout : raw_formats()) {
    CAPTURE(pixel::to_string(layout->fourcc));
    for (const pixel::Field field : {pixel::Field::none, pixel::Field::interlaced}) {
      const FrameFormat source{*layout, {280, 32}, {}, field};
      const Bytes frame = noise(source);
      CHECK(framed(source, frame, target, {.crop = place}) ==
            framed(resized(source, place.size), cut(source, frame, place), target, {}));
    }
  }
}

TEST_CASE("a picture is composed where it is told, on black, in every format") {
  const Rectangle place{12, 4, {32, 16}};
  const FrameFormat source = format_of("64x32,YUYV");
  const Bytes frame = noise(source);
  for (const pixel::PixelFormat* layout : raw_formats()) {
    CAPTURE(pixel::to_string(layout->fourcc));
    const FrameFormat target{*layout, {48, 24}, {}};
    const Bytes result = framed(source, frame, target, {.compose = place});
    const FrameFormat alone = resized(target, place.size);
    const Rectangle all{.size = place.size};
    CHECK(cut(target, result, place) == cut(alone, framed(source, frame, alone, {}), all));
    // A narrow picture leaves that corner to the borders.
    const Rectangle corner{0, 0, {12, 24}};
    const FrameFormat narrow = format_of("2x32,YUYV");
    CHECK(cut(target, result, corner) ==
          cut(target, framed(narrow, noise(narrow), target, {}), corner));
  }
}

TEST_CASE("a picture of the rectangle's own size is moved there, and another is stretched") {
  const FrameFormat source = format_of("2x1,GREY");
  const FrameFormat target = format_of("4x2,GREY");
  CHECK(framed(source, {7, 9}, target, {.compose = Rectangle{1, 1, {2, 1}}}) ==
        Bytes{0, 0, 0, 0, 0, 7, 9, 0});
  CHECK(framed(source, {7, 9}, target, {.compose = Rectangle{2, 0, {2, 2}}}) ==
        Bytes{0, 0, 7, 9, 0, 0, 7, 9});
}

TEST_CASE("every format turns clockwise") {
  const FrameFormat upright = format_of("72x40,RGB3");
  for (const pixel::PixelFormat* layout : raw_formats()) {
    CAPTURE(pixel::to_string(layout->fourcc));
    const FrameFormat source{*layout, upright.size(), {}, pixel::Field::none, {1000, 1000, 1000}};
    const Bytes frame = noise(source);
    const auto plain =
        reference::read_samples(describe(upright), framed(source, frame, upright, {}));
    for (const Rotation rotation : {Rotation::quarter, Rotation::half, Rotation::three_quarters}) {
      const FrameFormat target = resized(upright, pixel::rotated(upright.size(), rotation));
      const auto turned = reference::read_samples(
          describe(target), framed(source, frame, target, {.rotation = rotation}));
      double worst = 0;
      for (int at = 0; at < 3 * 72 * 40; ++at) {
        const int channel = at % 3;
        const int x = at / 3 % 72;
        const int y = at / 3 / 72;
        const double moved = [&] {
          if (rotation == Rotation::quarter) return turned[channel].at(39 - y, x);
          if (rotation == Rotation::half) return turned[channel].at(71 - x, 39 - y);
          return turned[channel].at(y, 71 - x);
        }();
        worst = std::max(worst, std::abs(moved - plain[channel].at(x, y)));
      }
      CHECK(worst <= 1);
    }
  }
}

TEST_CASE("the crop comes before the turn, and the flips after it") {
  const pixel::Framing framing{.crop = Rectangle{1, 0, {3, 2}}, .rotation = Rotation::quarter};
  const Bytes frame{0, 1, 2, 3, 0, 4, 5, 6};
  const auto result = [&](const pixel::Adjustments& flips) {
    return framed(format_of("4x2,GREY"), frame, format_of("2x3,GREY"), framing, flips);
  };
  CHECK(result({}) == Bytes{4, 1, 5, 2, 6, 3});
  CHECK(result({.flip_horizontal = true}) == Bytes{1, 4, 2, 5, 3, 6});
}

TEST_CASE("a rectangle is brought within the picture and onto its blocks") {
  const FrameFormat format = format_of("64x48,NV12,field=interlaced");
  CHECK(pixel::nearest_rectangle(format, {3, 7, {9, 0}}) == Rectangle{2, 4, {8, 4}});
  CHECK(pixel::nearest_rectangle(format, {~0U, 40, {16, ~0U}}) == Rectangle{48, 0, {16, 48}});
}

TEST_CASE("noise fits a JPEG frame at every quality, which sets its size") {
  for (const char* spec : {"64x48,YM24,full", "63x48,YM24,full"}) {
    const FrameFormat source = format_of(spec);
    const FrameFormat target{*pixel::find_format(pixel::fourcc("MJPG")), source.size(), {}};
    Bytes frame = reference::make_frame(describe(source), Pattern::codes, 1);
    std::ranges::transform(frame, frame.begin(),
                           [](std::uint8_t code) { return code < 128 ? 0 : 255; });
    Bytes result(target.frame_bytes());
    std::size_t last = 0;
    for (const auto quality :
         {pixel::JpegQuality::least, pixel::JpegQuality::usual, pixel::JpegQuality::most}) {
      const std::size_t used = pixel::Plan{source, target, {}, {}, {}, quality}.run(
          pixel::view_of<const std::uint8_t>(source, frame),
          pixel::view_of<std::uint8_t>(target, result));
      CHECK(used > std::exchange(last, used));
    }
  }
}

TEST_CASE("what cannot be done is refused when the plan is made") {
  const FrameFormat format = format_of("2x16384,RGB6");
  CHECK_THROWS_AS(pixel::Plan(format, format, {}, {}, {.rotation = Rotation::quarter}),
                  std::invalid_argument);
  CHECK_THROWS_AS(pixel::Plan(format, format, {}, {}, {.rotation = Rotation{45}}),
                  std::invalid_argument);
  CHECK_THROWS_AS(pixel::Plan(format, format, {}, {}, {}, pixel::JpegQuality{0}),
                  std::invalid_argument);
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
