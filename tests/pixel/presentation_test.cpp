// Fit, background and sharp scaling.
#include "pixel/checks.hpp"

namespace cscam::test {
namespace {

constexpr pixel::Colour orange{250, 130, 20};

Bytes presented(std::string_view source, std::string_view target, const Bytes& frame,
                const pixel::Presentation& presentation) {
  Trial trial = trial_of(source, target);
  trial.rendering.content.over_black = true;
  trial.presentation = presentation;
  return run_plan(trial, frame);
}

TEST_SUITE_BEGIN("presentation");

TEST_CASE("the background shows in the borders and through the picture") {
  CHECK(presented("1x1,AB24", "3x1,RGB3", {0, 0, 200, 51}, {.background = orange}) ==
        Bytes{250, 130, 20, 200, 104, 56, 250, 130, 20});
  CHECK(presented("1x1,AB24,premul-alpha=1", "RGB3", {0, 0, 40, 51}, {.background = orange}) ==
        Bytes{200, 104, 56});
  CHECK(presented("1x1,AB24", "3x1,AB24", {0, 0, 200, 51}, {.background = orange}) ==
        Bytes{250, 130, 20, 255, 0, 0, 200, 51, 250, 130, 20, 255});
}

TEST_CASE("cover keeps the middle, and leaves a size that is only rounded up alone") {
  const pixel::Presentation cover{.fit = pixel::Fit::cover};
  CHECK(presented("4x2,GREY", "2x2", {1, 2, 3, 4, 5, 6, 7, 8}, cover) == Bytes{2, 3, 6, 7});
  CHECK(presented("2x4,GREY", "2x2", {1, 2, 3, 4, 5, 6, 7, 8}, cover) == Bytes{3, 4, 5, 6});
  CHECK(presented("3x1,GREY", "4x2", {1, 2, 3}, cover) == Bytes{1, 2, 3, 3, 1, 2, 3, 3});
}

TEST_CASE("cover crops to the shape that the picture has after it is rotated") {
  const pixel::FrameFormat source = format_of("3x3,GREY");
  const pixel::FrameFormat target = format_of("3x1,GREY");
  const Bytes frame{1, 2, 3, 4, 5, 6, 7, 8, 9};
  Bytes result(3);
  pixel::Plan plan{source,
                   target,
                   {},
                   {},
                   {.rotation = pixel::Rotation::quarter},
                   pixel::JpegQuality::usual,
                   {.fit = pixel::Fit::cover}};
  plan.run(pixel::view_of<const std::uint8_t>(source, frame),
           pixel::view_of<std::uint8_t>(target, result));
  CHECK(result == Bytes{8, 5, 2});
}

TEST_CASE("every format has borders of the background's colour") {
  for (const pixel::PixelFormat* format : raw_formats()) {
    for (const pixel::Size size : {pixel::Size{96, 32}, pixel::Size{32, 96}}) {
      check({.source = format_of("32x32,RGB3"),
             .target = {*format, size, pixel::resolve_source(*format, {})},
             .presentation = {.background = orange}});
    }
  }
}

TEST_CASE("fit and background go with any formats, colorimetry and geometry") {
  const Choose choose = seeded(17);
  const auto code = [&] { return static_cast<std::uint8_t>(choose(256)); };
  for (int count = 0; count < 600; ++count) {
    Trial trial = random_trial(
        choose, {.linear_light = count % 5 == 0, .fields = count % 3 == 0, .scaling = true});
    trial.rendering = {choose(2) == 0 ? pixel::Intent::look : pixel::Intent::exact,
                       {.over_black = true}};
    trial.presentation = {count % 2 == 0 ? pixel::Fit::cover : pixel::Fit::contain,
                          {code(), code(), code()}};
    check(trial);
  }
}

TEST_CASE("sharp scaling repeats pixels to enlarge, and averages areas to shrink") {
  const pixel::Presentation sharp{.scaling = pixel::Scaling::sharp};
  CHECK(presented("2x1,GREY", "4x2", {0, 255}, sharp) == Bytes{0, 0, 255, 255, 0, 0, 255, 255});
  CHECK(presented("6x3,GREY", "2x1",
                  {9, 9, 9, 255, 255, 255, 9, 9, 9, 255, 255, 255, 9, 9, 9, 255, 255, 255},
                  sharp) == Bytes{9, 255});
  for (const char* target : {"1280x720,YUYV", "100x333,RGB3", "40x30,NV12", "17x17,GREY"}) {
    Trial trial = trial_of("58x58,RGB3", target, Pattern::colours);
    trial.presentation = sharp;
    trial.options.adjustments = {.flip_horizontal = true, .flip_vertical = true};
    check(trial);
  }
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
