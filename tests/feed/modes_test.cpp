#include "feed/modes.hpp"

#include <doctest/doctest.h>
#include <fmt/format.h>

#include <string>

namespace cscam::feed {
namespace {

/// What is chosen of a USB 2 webcam that is in the format `current`.
std::string chosen(const char* spec, pixel::Size current = {640, 480}) {
  const pixel::PixelFormat* const yuyv = pixel::find_format(pixel::fourcc("YUYV"));
  const pixel::PixelFormat* const mjpg = pixel::find_format(pixel::fourcc("MJPG"));
  const Mode modes[] = {
      {yuyv, {640, 480}, {1, 30}},   {yuyv, {1280, 720}, {1, 10}}, {yuyv, {1920, 1080}, {1, 5}},
      {mjpg, {640, 480}, {1, 30}},   {mjpg, {1280, 720}, {1, 30}}, {mjpg, {1920, 1080}, {1, 30}},
      {mjpg, {3840, 2160}, {1, 30}},
  };
  const auto mode =
      best_mode(modes, pixel::parse_spec(spec), pixel::FrameFormat{*yuyv, current, {}});
  if (!mode) return "none";
  return fmt::format("{} {} at {}", mode->format == yuyv ? "YUYV" : "MJPG", mode->size.height,
                     mode->interval.denominator);
}

TEST_CASE("a camera runs in its best mode of those that the SPEC allows") {
  CHECK(chosen("1280x720") == "MJPG 720 at 30");
  CHECK(chosen("640x480") == "YUYV 480 at 30");
  CHECK(chosen("1280x720,pixelformat=YUYV") == "YUYV 720 at 10");
  CHECK(chosen("pixelformat=YUYV") == "YUYV 480 at 30");
  CHECK(chosen("800x600") == "none");
  CHECK(chosen("colorspace=srgb") == "MJPG 1080 at 30");
  CHECK(chosen("colorspace=srgb", {1280, 720}) == "MJPG 720 at 30");
}

}  // namespace
}  // namespace cscam::feed
