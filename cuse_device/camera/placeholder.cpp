#include "camera/placeholder.hpp"

#include <algorithm>
#include <array>

namespace cscam::camera {
namespace {

constexpr std::uint8_t on = 191;
/// B, G, R, X: white, yellow, cyan, green, magenta, red, blue and black.
constexpr std::array<std::uint8_t, 4> bars[] = {
    {on, on, on, 255}, {0, on, on, 255}, {on, on, 0, 255}, {0, on, 0, 255},
    {on, 0, on, 255},  {0, 0, on, 255},  {on, 0, 0, 255},  {0, 0, 0, 255},
};
constexpr std::chrono::seconds one_pass{8};

}  // namespace

pixel::FrameFormat canvas_format(pixel::Size size) {
  // Above this size, it is cheaper to draw a smaller canvas and scale it up.
  constexpr std::uint64_t most_pixels = 3840 * 2160;
  while (std::uint64_t{size.width} * size.height > most_pixels) {
    size = {(size.width + 1) / 2, (size.height + 1) / 2};
  }
  const pixel::PixelFormat& format = *pixel::find_format(pixel::fourcc("XR24"));
  return {format, size, pixel::resolve_source(format, {})};
}

void draw_bars(Frame& canvas, Clock::time_point time) {
  const std::size_t width = canvas.format().size().width;
  const std::size_t stride = canvas.format().strides()[0];
  const std::size_t shift = time.time_since_epoch() % one_pass * width / one_pass;
  const std::span<std::uint8_t> memory = canvas.memory();
  for (std::size_t x = 0; x < width; ++x) {
    std::ranges::copy(bars[(x + shift) % width * std::size(bars) / width], &memory[x * 4]);
  }
  for (std::size_t row = stride; row < memory.size(); row += stride) {
    std::ranges::copy(memory.first(stride), &memory[row]);
  }
}

}  // namespace cscam::camera
