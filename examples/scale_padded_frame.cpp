// Scales a BT.709 NV12 frame with padded lines, as a hardware decoder gives it, to a smaller RGB
// frame. It prints the R', G' and B' of the pixel in the middle.
//
//   c++ -std=c++20 scale_padded_frame.cpp $(pkg-config --cflags --libs cscam-pixel)
#include <cscam/pixel/plan.hpp>
#include <cstdint>
#include <cstdio>
#include <span>
#include <vector>

int main() {
  namespace pixel = cscam::pixel;

  // The same facts as in a struct v4l2_pix_format. Each line has 1280 pixels in 1536 bytes.
  constexpr pixel::Size size{1280, 720};
  constexpr std::uint32_t bytesperline = 1536;
  const pixel::PixelFormat& nv12 = *pixel::find_format(pixel::fourcc("NV12"));
  const pixel::Colorimetry bt709{.colorspace = pixel::Colorspace::rec709,
                                 .transfer = pixel::Transfer::rec709,
                                 .encoding = pixel::Encoding::rec709,
                                 .quantization = pixel::Quantization::limited};
  const pixel::FrameFormat from{nv12, size, bt709, pixel::Field::none, {bytesperline}};

  // With an empty request, the target keeps the source's primaries and transfer function, and
  // takes RGB's default range, which is full.
  const pixel::PixelFormat& rgb24 = *pixel::find_format(pixel::fourcc("RGB3"));
  const pixel::FrameFormat to{rgb24, {640, 360}, pixel::resolve_target(nv12, bt709, rgb24, {})};

  // Fill the picture with one colour, and leave the padding at zero.
  std::vector<std::uint8_t> source(from.frame_bytes());
  const std::size_t chroma_plane = std::size_t{bytesperline} * size.height;
  for (std::size_t y = 0; y < size.height; ++y) {
    for (std::size_t x = 0; x < size.width; ++x) {
      source[y * bytesperline + x] = 120;                                       // Y'
      source[chroma_plane + y / 2 * bytesperline + x] = x % 2 == 0 ? 90 : 170;  // Cb, Cr
    }
  }

  std::vector<std::uint8_t> target(to.frame_bytes());
  pixel::Plan plan{from, to};
  plan.run(pixel::view_of(from, std::span<const std::uint8_t>{source}),
           pixel::view_of(to, std::span{target}));

  const std::size_t middle = to.size().height / 2 * to.strides()[0] + to.size().width / 2 * 3;
  std::printf("%d %d %d\n", target[middle], target[middle + 1], target[middle + 2]);
}
