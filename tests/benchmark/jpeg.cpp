// MJPEG beside libjpeg-turbo alone, which is spared the conversions on either side.
#include "cscam/pixel/jpeg.hpp"

#include <fmt/format.h>
#include <turbojpeg.h>

#include <algorithm>
#include <memory>
#include <random>

#include "benchmark/harness.hpp"
#include "cscam/pixel/spec.hpp"
#include "reference/describe.hpp"

namespace cscam::test {
namespace {

constexpr int width = 1920;
constexpr int height = 1080;
/// The encoder's.
constexpr int quality = 90;
constexpr const char* jpeg_planes = "1920x1080,422P,srgb,ycbcr=601,full";

/// Gradients with a sensor's grain. Pure noise would time little but the entropy coder.
Bytes scene() {
  Bytes planes =
      reference::make_frame(reference::describe(format_of(jpeg_planes)), Pattern::smooth, 1);
  const Choose choose = seeded(1);
  for (std::uint8_t& luma : std::span{planes}.first(std::size_t{width} * height)) {
    luma = std::clamp(luma + static_cast<int>(choose(13)) - 6, 0, 255);
  }
  return planes;
}

void require(bool succeeded) {
  if (!succeeded) throw std::runtime_error("a JPEG frame could not be coded");
}

}  // namespace

void time_jpeg() {
  const std::shared_ptr<void> turbo{tjInitTransform(), tjDestroy};
  const unsigned long room = tjBufSize(width, height, TJSAMP_422);
  unsigned long length = 0;
  const Converter turbo_encode = [&](const std::uint8_t* in, std::uint8_t* out) {
    length = room;
    require(tjCompressFromYUV(turbo.get(), in, width, 1, height, TJSAMP_422, &out, &length, quality,
                              TJFLAG_NOREALLOC | TJFLAG_ACCURATEDCT) == 0);
  };
  const Converter turbo_decode = [&](const std::uint8_t* in, std::uint8_t* out) {
    require(tjDecompressToYUV2(turbo.get(), in, length, out, width, 1, height,
                               TJFLAG_ACCURATEDCT) == 0);
  };
  const Bytes planes = scene();
  Bytes jpeg = convert_once(turbo_encode, planes, room);
  jpeg.resize(length);

  fmt::print("Milliseconds for a 1920x1080 frame of 4:2:2 at quality {} ({} kB), on one thread.\n",
             quality, length / 1000);
  fmt::print("{:<16} {:>7} {:>14} {:>16}\n", "", "cscam", "libjpeg-turbo", "ours over theirs");
  const auto compare = [&](const std::string& name, const Converter& ours, const Bytes& our_input,
                           const Converter& theirs, const Bytes& their_input) {
    FrameCycle our_cycle{our_input, room};
    FrameCycle their_cycle{their_input, room};
    const auto times =
        time_jobs({{"ours", std::bind_front(&FrameCycle::convert_next, &our_cycle, ours)},
                   {"theirs", std::bind_front(&FrameCycle::convert_next, &their_cycle, theirs)}});
    fmt::print("{:<16} {:>7.2f} {:>14.2f} {:>15.2f}x\n", name, times.at("ours"), times.at("theirs"),
               times.at("ours") / times.at("theirs"));
  };

  for (const char* layout : {"YUYV", "YU12"}) {
    const Trial from_planes = trial_of(jpeg_planes, fmt::format("{},ycbcr=709,limited", layout));
    const Trial to_jpeg = trial_of(pixel::to_string(from_planes.target), "MJPG");
    compare(fmt::format("{} to MJPG", layout), plan_converter(to_jpeg),
            convert_once(plan_converter(from_planes), planes, room), turbo_encode, planes);

    pixel::JpegDecoder decoder{{width, height}};
    std::optional<pixel::Plan> plan;
    const Converter decode = [&](const std::uint8_t* in, std::uint8_t* out) {
      const auto picture = decoder.decode({in, jpeg.size()});
      if (!picture) return require(false);
      if (!plan) plan.emplace(picture->format, from_planes.target);
      plan->run(picture->view,
                pixel::view_of(plan->target(), std::span{out, plan->target().frame_bytes()}));
    };
    compare(fmt::format("MJPG to {}", layout), decode, jpeg, turbo_decode, jpeg);
  }
}

}  // namespace cscam::test
