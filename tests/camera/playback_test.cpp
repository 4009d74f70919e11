// The orders of events around a feeder's exit that no test with real processes can force.
#include "camera/playback.hpp"

#include <doctest/doctest.h>

#include "camera/placeholder.hpp"

namespace cscam::test {
namespace {

/// A playback and its producer, as the driver makes them for a feeder.
struct FakeFeeder {
  FakeFeeder(camera::Camera& camera, std::optional<std::string> shown_as)
      : playback(camera.start_playback(
            {.shown_as = std::move(shown_as), .rewinds = true, .on_change = [] {}})),
        producer(camera.connect({}, picture.frame->format(), {}, playback->slot())) {}

  const camera::Picture picture{camera::FramePool{}.acquire(camera::canvas_format({8, 8}))};
  std::unique_ptr<camera::Playback> playback;
  std::unique_ptr<camera::Producer> producer;
};

TEST_CASE("a shown image stays if the last reader leaves just before its feeder exits") {
  camera::Camera camera;
  FakeFeeder feeder{camera, "image"};
  auto reader = camera.subscribe({.format = feeder.picture.frame->format()});
  REQUIRE(feeder.producer->publish(feeder.picture));
  reader.reset();
  REQUIRE(!feeder.producer->last_picture().frame);
  feeder.playback.reset();
  CHECK(feeder.producer->last_picture().frame == feeder.picture.frame);
}

TEST_CASE("a frame that a feeder sent before a reset is ignored, however late it is served") {
  camera::Camera camera{{.on_restart = [] { return true; }}};
  FakeFeeder killed{camera, std::nullopt};
  camera.reset();
  camera.on_source_stopped();
  CHECK(!killed.producer->publish(killed.picture));
  killed.producer.reset();

  const FakeFeeder next{camera, std::nullopt};
  CHECK(next.producer->publish(next.picture));
}

TEST_CASE("after a reset, a producer that is not the source goes on") {
  camera::Camera camera{{.on_restart = [] { return true; }}};
  const camera::Picture picture{camera::FramePool{}.acquire(camera::canvas_format({8, 8}))};
  const auto producer = camera.connect({}, picture.frame->format());
  camera.reset();
  camera.on_source_stopped();
  CHECK(producer->publish(picture));
}

}  // namespace
}  // namespace cscam::test
