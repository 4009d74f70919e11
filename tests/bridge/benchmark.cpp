// What a USB webcam costs the daemon, against a stand-in for the kernel's end of the socket.
#include <fmt/format.h>

#include <ctime>

#include "host.hpp"

namespace cscam::test {
namespace {

constexpr int rate = 30;
constexpr int frames = 5 * rate;
constexpr pixel::Size size{1920, 1080};

double seconds_of(clockid_t clock) {
  timespec time{};
  clock_gettime(clock, &time);
  return static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_nsec) / 1e9;
}

/// As uvcvideo does, it keeps five transfers of 32 packets under way.
void measure(const char* name, bridge::UsbSpeed speed, std::uint32_t transfer) {
  std::atomic<int> brightness{0};
  const bridge::UsbWebcamCaps caps = webcam_caps(size, brightness);
  camera::Camera camera;
  // From a video file's format, so that the conversion counts too.
  const pixel::FrameFormat source{
      *pixel::find_format(pixel::fourcc("YU12")), size, {.encoding = pixel::Encoding::rec709}};
  const std::jthread producer{[&](const std::stop_token& stop) {
    const auto producer_handle = camera.connect({}, source, camera::Interval{1, rate});
    const auto frame = std::make_shared<camera::Frame>(source, source.frame_bytes());
    std::ranges::fill(frame->memory(), 100);
    for (auto due = camera::Clock::now(); !stop.stop_requested();) {
      producer_handle->publish({frame});
      std::this_thread::sleep_until(due += camera::Interval{1, rate}.duration());
    }
  }};
  Host host{camera, caps, speed};
  host.commit(1, 1);
  for (int count = 0; count < 5; ++count) host.ask_for_video(transfer);

  const auto ours = [] {
    return seconds_of(CLOCK_PROCESS_CPUTIME_ID) - seconds_of(CLOCK_THREAD_CPUTIME_ID);
  };
  const double cpu = ours();
  const double start = seconds_of(CLOCK_MONOTONIC);
  for (int received = 0; received < frames; host.ask_for_video(transfer))
    received += host.receive().data.size() < transfer;
  const double elapsed = seconds_of(CLOCK_MONOTONIC) - start;
  fmt::print("  {:<12}{:>5.1f} fps {:>5.1f} % of a core\n", name, frames / elapsed,
             100 * (ours() - cpu) / elapsed);
}

}  // namespace
}  // namespace cscam::test

int main() try {
  fmt::print("1080p30 from BT.709 YU12 to a USB webcam's YUYV; the goal is under 15 %.\n");
  cscam::test::measure("SuperSpeed", cscam::bridge::UsbSpeed::super, 32768);
  cscam::test::measure("High speed", cscam::bridge::UsbSpeed::high, 16384);
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
