// A stream of bytes, cut into pieces, through the splitter, the decoder and a plan.
#include "cscam/pixel/jpeg.hpp"

#include <fuzzer/FuzzedDataProvider.h>

#include "fuzz/require.hpp"
#include "pixel/jpeg_samples.hpp"
#include "pixel/trial.hpp"

namespace cscam::test {
namespace {

constexpr pixel::Size limit{256, 256};

void decode(const Bytes& frame) {
  static pixel::JpegDecoder decoder{limit};
  const std::optional<pixel::JpegDecoder::Picture> picture = decoder.decode(frame);
  require(picture.has_value() == decoder.error().empty(), "a refusal without a reason");
  if (!picture) return;
  const pixel::Size size = picture->format.size();
  require(pixel::jpeg_size(frame) == size, "the size is not the header's");
  require(size.width <= limit.width && size.height <= limit.height, "the limit is exceeded");

  const pixel::FrameFormat target{*pixel::find_format(pixel::fourcc("MJPG")), size, {}};
  Bytes again(target.frame_bytes());
  again.resize(pixel::Plan{picture->format, target}.run(picture->view,
                                                        pixel::view_of(target, std::span{again})));
  require(decoder.decode(again).has_value(), "our own frame is refused");
}

/// Random bytes seldom get past the header, so an input may instead be edits to a valid frame.
Bytes edited_sample(FuzzedDataProvider& input) {
  const auto up_to = [&](std::uint8_t most) {
    return input.ConsumeIntegralInRange<std::uint8_t>(1, most);
  };
  Bytes frame = make_jpeg(
      {{up_to(40), up_to(40)}, {up_to(4), up_to(2)}, static_cast<JpegSample::Kind>(up_to(7) - 1)});
  if (input.ConsumeBool()) frame = without_huffman_tables(frame);
  if (input.ConsumeBool()) frame = with_thumbnail(frame);
  while (input.remaining_bytes() > 0 && !frame.empty()) {
    const auto at = frame.begin() + input.ConsumeIntegralInRange<std::size_t>(0, frame.size() - 1);
    const std::uint8_t edit = up_to(4);
    if (edit == 1) {
      frame.erase(at);
    } else if (edit == 2) {
      frame.insert(at, input.ConsumeIntegral<std::uint8_t>());
    } else {
      *at = input.ConsumeIntegral<std::uint8_t>();
    }
  }
  return frame;
}

}  // namespace
}  // namespace cscam::test

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace cscam::test;
  FuzzedDataProvider input{data, size};
  const auto piece = input.ConsumeIntegralInRange<std::size_t>(1, 200);
  const Bytes stream =
      input.ConsumeBool() ? edited_sample(input) : input.ConsumeRemainingBytes<std::uint8_t>();
  const SplitStream whole = split_jpeg(stream, stream.size());
  require(split_jpeg(stream, piece) == whole, "the frames depend on where the stream is cut");
  decode(stream);
  for (const Bytes& frame : whole.frames) {
    if (frame != stream) decode(frame);
  }
  return 0;
}
