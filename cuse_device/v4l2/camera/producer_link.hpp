// A producer's connection to the camera, for every I/O method.
#pragma once

#include <cstddef>
#include <memory>

#include "camera/camera.hpp"
#include "v4l2/queue/file_io.hpp"

namespace cscam::v4l2 {

struct Client;
struct Device;

/// Publishes a producer's frames to the camera. Each slot has at most one. The producer's queue
/// or FileWriter owns it, and the device's mutex guards it.
class ProducerLink final : public FrameSink {
 public:
  /// Null while there is another producer.
  static std::unique_ptr<ProducerLink> connect(Device& device, Client& client);
  ProducerLink(Device& device, Client& client, std::unique_ptr<camera::Producer> producer);
  ~ProducerLink() override;

  /// A frame that is refused is counted as corrupt.
  bool accept_compressed(camera::Frame& frame, std::size_t used) override;
  /// If S_FMT changed the producer's request, this logs once how to fix the producer.
  void warn_of_wrong_format() override;
  void warn(std::string_view predicate) override;

  void publish(camera::FrameRef frame) override;
  bool repeat() override;
  void count_corrupt() override { producer_->count_corrupt(); }
  void count_drops(std::uint32_t count) override { producer_->count_drops(count); }
  void set_interval(std::optional<camera::Interval> interval) override {
    producer_->set_interval(interval);
  }

 private:
  void publish(camera::Picture picture);

  Device& device_;
  Client& client_;
  bool warned_ = false;
  std::unique_ptr<camera::Producer> producer_;
  /// With ContentNote::paired: an interlaced frame that waits for its deinterlaced copy.
  camera::FrameRef interlaced_;
};

}  // namespace cscam::v4l2
