// Converts a red frame from R'G'B' to BT.709 NV12, and prints its Y', Cb and Cr.
//
//   c++ -std=c++20 convert_frame.cpp $(pkg-config --cflags --libs cscam-pixel)
#include <cscam/pixel/plan.hpp>
#include <cscam/pixel/spec.hpp>
#include <cstdint>
#include <cstdio>
#include <span>
#include <vector>

int main() {
  namespace pixel = cscam::pixel;

  const pixel::FrameFormat from = pixel::source_format(pixel::parse_spec("64x48,rgb24"));
  const pixel::FrameFormat to = pixel::target_format(pixel::parse_spec("nv12,ycbcr=709"), from);
  pixel::Plan plan{from, to};  // Once; each run then allocates nothing.

  std::vector<std::uint8_t> rgb(from.frame_bytes());
  for (std::size_t red = 0; red < rgb.size(); red += 3) rgb[red] = 255;
  std::vector<std::uint8_t> nv12(to.frame_bytes());
  plan.run(pixel::view_of(from, std::span<const std::uint8_t>{rgb}),
           pixel::view_of(to, std::span{nv12}));

  std::printf("%d %d %d\n", nv12.front(), nv12[nv12.size() - 2], nv12.back());
}
