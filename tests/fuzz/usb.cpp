// What a USB host can send a webcam: noise, and commands with a plausible frame and any request.
#include <fuzzer/FuzzedDataProvider.h>

#include "../bridge/host.hpp"
#include "require.hpp"

namespace cscam::test {
namespace {

Bytes next_bytes(FuzzedDataProvider& input) {
  const auto small = [&](std::uint8_t most) {
    return input.ConsumeIntegralInRange<std::uint8_t>(0, most);
  };
  const std::uint8_t sequence = small(7);
  switch (small(7)) {
    case 0:
      return input.ConsumeBytes<std::uint8_t>(small(100));
    case 1:
      return command(2, sequence, false, 0, small(7), 0);
    case 2:
      return command(1, sequence, true, small(2), 0,
                     input.ConsumeIntegral<std::uint32_t>() >> small(31));
    default:
      break;
  }
  const auto pair = [&] {
    return static_cast<std::uint16_t>(small(15) << 8 | (small(2) | small(1) << 7));
  };
  const Request request{
      input.PickValueInArray<std::uint8_t>({0, 1, 2, 0x80, 0x81, 0x82, 0x21, 0xa1, 0x40}),
      static_cast<std::uint8_t>(small(11) | small(1) << 7), pair(), pair(), small(40)};
  const bool in = (request.type & 0x80) != 0;
  Bytes bytes = command(1, sequence, in, 0, 0, request.length, request);
  for (int count = 0; !in && count < request.length; ++count)
    bytes.push_back(small(small(1) ? 3 : 255));
  return bytes;
}

}  // namespace
}  // namespace cscam::test

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace cscam;
  FuzzedDataProvider input{data, size};
  std::atomic<int> brightness{0};
  const bridge::UsbWebcamCaps caps = test::webcam_caps({32, 16}, brightness);
  camera::Camera camera;
  test::Bytes sent;
  const auto send = [&](std::span<iovec> pieces) {
    for (const iovec& piece : pieces) {
      const auto* const start = static_cast<const std::uint8_t*>(piece.iov_base);
      sent.insert(sent.end(), start, start + piece.iov_len);
    }
  };
  bridge::UsbWebcam webcam{
      camera,
      caps,
      {input.ConsumeBool() ? bridge::UsbSpeed::high : bridge::UsbSpeed::super, send, [] {}}};
  camera::Clock::time_point now;
  try {
    while (input.remaining_bytes() > 0) {
      webcam.receive(test::next_bytes(input));
      now += std::chrono::milliseconds{input.ConsumeIntegral<std::uint8_t>()};
      const auto next = webcam.advance(now);
      test::require(!next || *next > now, "its thread would spin");
    }
  } catch (const bridge::usbip::ProtocolError&) {
    return 0;
  }
  test::require(brightness >= -128 && brightness <= 127, "a control is out of range");
  test::require(camera.readers().size() <= 1, "a reader is left over");
  return 0;
}
