#include "cscam/pixel/jpeg.hpp"

#include <algorithm>

#include "cscam/pixel/spec.hpp"
#include "pixel/allocations.hpp"
#include "pixel/checks.hpp"
#include "pixel/fenced_frame.hpp"
#include "pixel/jpeg_samples.hpp"
#include "reference/describe.hpp"
#include "reference/layout.hpp"

namespace cscam::test {
namespace {

using Kind = JpegSample::Kind;
using pixel::JpegDecoder;
using pixel::Size;

reference::Samples samples_of(const JpegDecoder::Picture& picture) {
  Bytes frame;
  for (const auto plane : picture.view.planes[0])
    frame.insert(frame.end(), plane.begin(), plane.end());
  return reference::read_samples(reference::describe(picture.format), frame);
}

/// Returns the fourcc that the frame decodes to.
std::string check_decodes(JpegDecoder& decoder, const Bytes& frame, Size size) {
  const std::optional<JpegDecoder::Picture> picture = decoder.decode(frame);
  REQUIRE_MESSAGE(picture.has_value(), std::string{decoder.error()});
  CHECK(pixel::jpeg_size(frame) == size);
  CHECK(picture->format.size() == size);
  CHECK(picture->format.colorimetry() == format_of("mjpeg").colorimetry());
  const reference::Samples samples = samples_of(*picture);
  double worst = 0;
  for (int channel = 0; channel < 3; ++channel) {
    const reference::Grid<double>& grid = samples[channel];
    for (int y = 0; y < grid.height; ++y) {
      for (int x = 0; x < grid.width; ++x) {
        const int code =
            sample_code(channel, x * size.width / grid.width, y * size.height / grid.height);
        worst = std::max(worst, std::abs(grid.at(x, y) - code));
      }
    }
  }
  CHECK(worst <= 3);
  return pixel::to_string(picture->format.pixel_format().fourcc);
}

void check_refused(const Bytes& frame, const char* reason) {
  JpegDecoder decoder;
  CHECK(!decoder.decode(frame));
  CHECK_MESSAGE(decoder.error().find(reason) != std::string_view::npos,
                std::string{decoder.error()});
  check_decodes(decoder, make_jpeg({}), JpegSample{}.size);
}

Bytes joined(std::initializer_list<Bytes> pieces) {
  Bytes all;
  for (const Bytes& piece : pieces) all.insert(all.end(), piece.begin(), piece.end());
  return all;
}

Bytes claiming(Bytes frame, Size size) {
  const Bytes marker{0xff, 0xc0};
  const auto header = std::search(frame.begin(), frame.end(), marker.begin(), marker.end());
  header[5] = size.height >> 8;
  header[6] = size.height;
  header[7] = size.width >> 8;
  header[8] = size.width;
  return frame;
}

TEST_SUITE_BEGIN("jpeg");

TEST_CASE("frames decode to planar Y'CbCr at their true size") {
  JpegDecoder decoder;
  const auto decoded = [&](JpegSample sample) {
    return check_decodes(decoder, make_jpeg(sample), sample.size);
  };
  CHECK(decoded({{48, 32}, {2, 2}}) == "YM12");
  CHECK(decoded({{50, 34}, {2, 2}}) == "YM12");
  CHECK(decoded({{50, 33}, {2, 1}}) == "YM16");
  CHECK(decoded({{49, 33}, {1, 1}}) == "YM24");
  CHECK(decoded({{49, 33}, {1, 1}, Kind::grey}) == "GREY");
  CHECK(decoded({{49, 33}, {2, 2}, Kind::grey}) == "GREY");
  for (const Size size : {Size{1, 1}, {49, 32}, {17, 9}}) {
    for (const pixel::Subsampling chroma : {pixel::Subsampling{2, 2}, {2, 1}, {1, 2}, {4, 1}}) {
      CHECK(decoded({size, chroma}) == "YM24");
    }
  }
}

TEST_CASE("frames decode as webcams send them") {
  JpegDecoder decoder;
  const Bytes plain = make_jpeg({});
  const Size size = JpegSample{}.size;
  check_decodes(decoder, make_jpeg({.kind = Kind::restarts}), size);
  check_decodes(decoder, make_jpeg({.kind = Kind::own_tables}), size);
  // It must not be read with the tables of the frame before.
  REQUIRE(without_huffman_tables(plain).size() + 400 < plain.size());
  check_decodes(decoder, without_huffman_tables(plain), size);
  check_decodes(decoder, joined({plain, Bytes(4000, 0), {0xff, 0xd8}}), size);
  check_decodes(decoder, with_thumbnail(plain), size);
  check_decodes(decoder, joined({{plain.begin(), plain.end() - 2}, Bytes(200, 7), {0xff, 0xd9}}),
                size);
  check_decodes(decoder, {plain.begin(), plain.end() - 2}, size);
  check_decodes(decoder, joined({{plain.begin(), plain.end() - 2}, Bytes(4000, 0)}), size);
}

TEST_CASE("a frame cut anywhere in its picture is refused, whatever follows") {
  const Bytes frame = make_jpeg({});
  JpegDecoder decoder;
  for (std::size_t length = 0; length + 2 < frame.size(); ++length) {
    const Bytes cut(frame.begin(), frame.begin() + length);
    CAPTURE(length);
    CHECK(!decoder.decode(cut));
    if (length + 4 < frame.size()) CHECK(!decoder.decode(joined({cut, {0xff, 0xd9}})));
    CHECK(!decoder.error().empty());
    if (length + 8 < frame.size()) CHECK(!decoder.decode(joined({cut, Bytes(4000, 0)})));
  }
}

TEST_CASE("damaged and unsupported frames are refused, and the next one decodes") {
  Bytes lost_packet = make_jpeg({.kind = Kind::restarts});
  lost_packet.erase(lost_packet.end() - 200, lost_packet.end() - 60);
  check_refused(lost_packet, "Corrupt");
  check_refused(Bytes(100, 7), "no JPEG header");
  check_refused(claiming(make_jpeg({}), {0, 32}), "no JPEG header");
  check_refused(make_jpeg({.kind = Kind::progressive}), "progressive");
  check_refused(make_jpeg({.kind = Kind::arithmetic}), "arithmetic");
  check_refused(make_jpeg({.chroma = {1, 1}, .kind = Kind::rgb}), "neither Y'CbCr nor grey");
}

TEST_CASE("a header that claims too much is refused before anything is allocated") {
  JpegDecoder decoder{{8192, 8192}};
  for (const Size size : {Size{8193, 8}, {8, 65535}, {8192, 8192}}) {
    const Bytes frame = claiming(make_jpeg({}), size);
    const std::size_t before = allocation_count();
    const bool decoded = decoder.decode(frame).has_value();
    const std::size_t allocations = allocation_count() - before;
    CHECK(!decoded);
    CHECK(allocations == 0);
  }
  const std::size_t before = allocation_count();
  CHECK(decoder.decode(make_jpeg({})).has_value());
  CHECK(allocation_count() > before);
}

TEST_CASE("a stream splits into the same frames wherever it is cut") {
  const Bytes first = with_thumbnail(make_jpeg({}));
  const Bytes second = make_jpeg({.kind = Kind::restarts});
  const Bytes broken(second.begin(), second.end() - 30);
  const Bytes padding{0, 0, 0xff, 0xff, 0xd9, 0x12, 0xff};
  const Bytes stream = joined(
      {padding, first, second, padding, broken, first, {0xff, 0xd8, 0xff, 0xe0, 0, 1}, second});
  const SplitStream expected{{first, second, first, second}, 2};
  for (std::size_t piece = 1; piece <= stream.size(); piece += 1 + piece / 16) {
    CHECK_MESSAGE(split_jpeg(stream, piece) == expected, piece);
  }
}

TEST_CASE("a plan compresses any format and size, close to the reference and without allocating") {
  JpegDecoder decoder;
  for (const char* source : {"64x48,YUYV", "50x34,NV12,bt709", "49x33,RGB3", "1x1,GREY",
                             "40x24,P010,bt2020", "32x16,YU12,interlaced"}) {
    INFO(std::string{source});
    const Trial trial = trial_of(source, "mjpeg");
    const Bytes frame =
        reference::make_frame(reference::describe(trial.source), Pattern::smooth, 1);
    pixel::Plan plan{trial.source, trial.target};
    Bytes compressed(trial.target.frame_bytes());
    const std::size_t before = allocation_count();
    compressed.resize(plan.run(pixel::view_of(trial.source, std::span{frame}),
                               pixel::view_of(trial.target, std::span{compressed})));
    const std::size_t allocations = allocation_count() - before;
    CHECK(allocations == 0);
    CHECK(split_jpeg(compressed, 100).frames == std::vector<Bytes>(1, compressed));

    const std::optional<JpegDecoder::Picture> picture = decoder.decode(compressed);
    REQUIRE(picture.has_value());
    REQUIRE(picture->format.size() == trial.source.size());
    const reference::Samples actual = samples_of(*picture);
    const reference::Samples expected = reference::convert(reference::describe(trial.source), frame,
                                                           reference::describe(picture->format));
    for (int channel = 0; channel < 3; ++channel) {
      CHECK(std::ranges::equal(actual[channel].cells, expected[channel].cells,
                               [](double a, double b) { return std::abs(a - b) <= 4; }));
    }
  }
}

TEST_CASE(
    "rule 5: the harshest picture fits the worst case, and too small a buffer is not overrun") {
  const Trial trial = trial_of("255x256,YM24,full", "mjpeg");
  const Choose choose = seeded(1);
  Bytes frame(trial.source.frame_bytes());
  for (std::uint8_t& byte : frame) byte = 255 * choose(2);
  pixel::Plan plan{trial.source, trial.target, {}, {}, {}, pixel::JpegQuality::most};
  Bytes whole(trial.target.frame_bytes());
  whole.resize(plan.run(pixel::view_of<const std::uint8_t>(trial.source, frame),
                        pixel::view_of<std::uint8_t>(trial.target, whole)));
  CHECK(whole.size() > trial.target.frame_bytes() / 2);

  FencedFrame target;
  for (const std::size_t room :
       {std::size_t{0}, std::size_t{100}, whole.size() - 1, whole.size() + 1}) {
    target.store(trial.target, Bytes(room), 0);
    const std::size_t used =
        plan.run(pixel::view_of(trial.source, std::span<const std::uint8_t>{frame}), target.view());
    CHECK(used == (room > whole.size() ? whole.size() : 0));
  }
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
