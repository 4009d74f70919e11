// The camera, as its readers and producers see it through the driver.
#include <set>
#include <utility>

#include "steps.hpp"

namespace cscam::test {
namespace {

using camera::Clock;
using namespace std::chrono_literals;

TEST_CASE("a reader's sequence starts at 0 even if a frame comes just after STREAMON") {
  Rig rig;
  Producer producer{rig};
  for (int round = 0; round < 20; ++round) {
    File reader{rig, Role::capture};
    set(reader, pix(V4L2_PIX_FMT_YUYV));
    start(reader, 2, 2);
    producer.show(50);
    CHECK(dequeue(reader).sequence == 0);
  }
}

TEST_CASE("readers of one format share a conversion, and a repeat needs none") {
  Rig rig;
  Producer producer{rig};
  File first{rig, Role::capture};
  File second{rig, Role::capture};
  for (File* reader : {&first, &second}) {
    set(*reader, pix(V4L2_PIX_FMT_NV12));
    start(*reader, 3, 3);
    CHECK(contents(*reader, dequeue(*reader))[0] == 100);
  }
  const v4l2_buffer repeat = dequeue(first);
  CHECK(contents(first, repeat)[0] == 100);
  CHECK(rig.camera.readers().at(1).conversions == 1);
}

TEST_CASE("when the producer leaves, its last frame is followed by the placeholder") {
  const auto after_producer = [](camera::Placeholder::Kind kind) {
    Rig rig{{}, {.placeholder = {kind}}};
    File reader{rig, Role::capture};
    set(reader, pix(V4L2_PIX_FMT_YUYV));
    {
      const Producer producer{rig};
      start(reader, 2, 1);
      CHECK(contents(reader, dequeue(reader))[0] == 100);
    }
    const Clock::time_point left = Clock::now();
    const auto next = [&]() -> const Bytes& {
      REQUIRE(reader.ioctl(VIDIOC_QBUF, buffer(reader, 1)) == 0);
      return contents(reader, dequeue(reader));
    };
    while (Clock::now() < left + 1s) next();
    const Bytes& frame = next();
    return std::set<std::uint8_t>(frame.begin(), frame.end());
  };
  CHECK(after_producer(camera::Placeholder::Kind::hold) == std::set<std::uint8_t>{100});
  CHECK(after_producer(camera::Placeholder::Kind::black) == std::set<std::uint8_t>{16, 128});
  CHECK(after_producer(camera::Placeholder::Kind::bars).size() > 8);
}

TEST_CASE("a reader's first frame is a starting source's first, however fast more follow") {
  Rig rig{{}, {.on_demand = [](bool wanted) { return wanted; }}};
  File reader{rig, Role::capture};
  set(reader, pix(V4L2_PIX_FMT_NV12, 1920, 1080));
  start(reader, 1, 1);
  std::this_thread::sleep_for(100ms);
  Producer producer{rig};
  for (std::uint8_t value = 101; value < 120; ++value) producer.show(value);
  const v4l2_buffer first = dequeue(reader);
  CHECK(first.sequence == 0);
  CHECK(contents(reader, first)[960] == 100);
}

TEST_CASE("a producer that gives up its buffers and stays open keeps its last frame shown") {
  Rig rig;
  File reader{rig, Role::capture};
  File producer{rig, Role::input};
  for (File* file : {&reader, &producer}) set(*file, pix(V4L2_PIX_FMT_YUYV));
  start(producer, 1, 0);
  std::ranges::fill(producer.memory.regions.begin()->second, 77);
  REQUIRE(producer.ioctl(VIDIOC_QBUF, buffer(producer)) == 0);
  REQUIRE(switch_stream(producer, VIDIOC_STREAMOFF) == 0);
  REQUIRE(producer.ioctl(VIDIOC_REQBUFS, buffers(producer, 0)) == 0);
  std::this_thread::sleep_for(1200ms);
  start(reader, 1, 1);
  CHECK(contents(reader, dequeue(reader)) == Bytes(64 * 48 * 2, 77));
}

TEST_CASE("the source is wanted from the first STREAMON to the last STREAMOFF") {
  std::vector<bool> demands;
  Rig rig{{}, {.on_demand = [&](bool wanted) {
            demands.push_back(wanted);
            return false;
          }}};
  File first{rig, Role::capture};
  File second{rig, Role::capture};
  REQUIRE(first.ioctl(VIDIOC_REQBUFS, buffers(first, 1)) == 0);
  CHECK(demands.empty());
  start(first, 1, 0);
  start(second, 1, 0);
  first.handle.reset();
  CHECK(demands == std::vector{true});
  REQUIRE(switch_stream(second, VIDIOC_STREAMOFF) == 0);
  CHECK(demands == std::vector{true, false});
}

TEST_CASE("a reader may join a channel while that is letting go of its converter") {
  Rig rig;
  // Large frames take long enough to free for the next reader to come in between.
  Producer producer{rig, pix(V4L2_PIX_FMT_YUYV, 1920, 1080)};
  const auto visit = [&](bool converted) {
    rig.camera.set_controls({{.flip_vertical = converted}});
    const auto reader = rig.camera.subscribe({.format = rig.camera.producer()->format});
    reader->queue_buffer();
    while (!reader->dequeue()) std::this_thread::yield();
    const camera::ReaderStatus status = rig.camera.readers().at(0);
    CHECK((status.stages == std::vector<std::string>{"unchanged"}) == !converted);
  };
  for (int round = 0; round < 100; ++round) {
    producer.show(1);
    visit(true);
    const auto resume = Clock::now() + round * 2us;
    while (Clock::now() < resume) std::this_thread::yield();
    visit(false);
  }
}

}  // namespace
}  // namespace cscam::test
