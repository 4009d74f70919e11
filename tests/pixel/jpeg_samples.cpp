#include "pixel/jpeg_samples.hpp"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <iterator>
#include <utility>

// It needs <cstdio> first.
#include <jpeglib.h>

#include "cscam/pixel/jpeg.hpp"

namespace cscam::test {

using Bytes = std::vector<std::uint8_t>;

std::uint8_t sample_code(int channel, int x, int y) {
  return std::clamp(std::array{20 + 2 * x + y, 200 - x - y, 90 + x - y}[channel], 0, 255);
}

Bytes make_jpeg(const JpegSample& sample) {
  using Kind = JpegSample::Kind;
  jpeg_error_mgr errors{};
  jpeg_compress_struct codec{.err = jpeg_std_error(&errors)};
  jpeg_create_compress(&codec);
  unsigned char* memory = nullptr;
  unsigned long length = 0;
  jpeg_mem_dest(&codec, &memory, &length);
  codec.image_width = sample.size.width;
  codec.image_height = sample.size.height;
  codec.input_components = 3;
  codec.in_color_space = sample.kind == Kind::rgb ? JCS_RGB : JCS_YCbCr;
  jpeg_set_defaults(&codec);
  if (sample.kind == Kind::grey) jpeg_set_colorspace(&codec, JCS_GRAYSCALE);
  if (sample.kind == Kind::rgb) jpeg_set_colorspace(&codec, JCS_RGB);
  if (sample.kind == Kind::progressive) jpeg_simple_progression(&codec);
  jpeg_set_quality(&codec, 98, TRUE);
  codec.arith_code = sample.kind == Kind::arithmetic;
  codec.optimize_coding = sample.kind == Kind::own_tables;
  codec.restart_interval = sample.kind == Kind::restarts ? 2 : 0;
  codec.comp_info[0].h_samp_factor = sample.chroma.horizontal;
  codec.comp_info[0].v_samp_factor = sample.chroma.vertical;

  jpeg_start_compress(&codec, TRUE);
  Bytes line(std::size_t{3} * sample.size.width);
  while (codec.next_scanline < codec.image_height) {
    for (std::size_t at = 0; at < line.size(); ++at) {
      line[at] = sample_code(at % 3, at / 3, codec.next_scanline);
    }
    JSAMPROW row = line.data();
    jpeg_write_scanlines(&codec, &row, 1);
  }
  jpeg_finish_compress(&codec);
  jpeg_destroy_compress(&codec);
  Bytes frame(memory, memory + length);
  std::free(memory);
  return frame;
}

Bytes without_huffman_tables(std::span<const std::uint8_t> frame) {
  Bytes result(frame.begin(), frame.end());
  for (auto at = result.begin() + 2; at[1] != 0xda;) {
    const auto end = at + 2 + (at[2] << 8 | at[3]);
    at = at[1] == 0xc4 ? result.erase(at, end) : end;
  }
  return result;
}

Bytes with_thumbnail(std::span<const std::uint8_t> frame) {
  const Bytes thumbnail = make_jpeg({.size = {8, 8}});
  const std::size_t length = thumbnail.size() + 2;
  Bytes result{0xff,
               0xd8,
               0xff,
               0xe1,
               static_cast<std::uint8_t>(length >> 8),
               static_cast<std::uint8_t>(length)};
  std::ranges::copy(thumbnail, std::back_inserter(result));
  std::ranges::copy(frame.subspan(2), std::back_inserter(result));
  return result;
}

SplitStream split_jpeg(std::span<const std::uint8_t> stream, std::size_t piece) {
  pixel::JpegSplitter splitter;
  SplitStream result;
  Bytes frame;
  while (!stream.empty()) {
    const pixel::JpegSplitter::Step step =
        splitter.next(stream.first(std::min(piece, stream.size())));
    stream = stream.subspan(step.consumed);
    result.abandoned += step.abandoned;
    if (step.abandoned) frame.clear();
    frame.insert(frame.end(), step.bytes.begin(), step.bytes.end());
    if (step.complete) result.frames.push_back(std::exchange(frame, {}));
  }
  return result;
}

}  // namespace cscam::test
