// A producer's way into the camera, whatever its I/O method.
#pragma once

#include <cstddef>
#include <memory>

#include "camera/camera.hpp"
#include "v4l2/core/outcome.hpp"
#include "v4l2/format/format.hpp"
#include "v4l2/queue/frame_allocator.hpp"

namespace cscam::v4l2 {

struct Client;
struct Device;

/// Used under the device's mutex.
class ProducerLink final : public FrameAllocator {
 public:
  static constexpr Outcome taken{EBUSY, "another producer is connected"};

  /// Null while there is another producer.
  static std::unique_ptr<ProducerLink> connect(Device& device, Client& client);
  ProducerLink(Device& device, const Client& client, std::unique_ptr<camera::Producer> producer);
  ~ProducerLink() override;

  /// One that is refused counts as corrupt.
  bool accept_compressed(camera::Frame& frame, std::size_t used) override;
  /// If S_FMT overruled it, this logs the cure, once.
  void warn_of_misfit() override;

  void publish(camera::FrameRef frame);
  camera::Producer& producer() { return *producer_; }

 private:
  Device& device_;
  const Client& client_;
  bool warned_ = false;
  std::unique_ptr<camera::Producer> producer_;
  /// The first of a pair, while it waits for the second.
  camera::FrameRef fields_;
};

}  // namespace cscam::v4l2
