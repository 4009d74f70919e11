// A producer's way into the camera, whatever its I/O method.
#pragma once

#include <cstddef>
#include <memory>

#include "camera/camera.hpp"
#include "v4l2/format.hpp"
#include "v4l2/outcome.hpp"

namespace cscam::v4l2 {

struct Client;
struct Device;

/// Used under the device's mutex.
class Inlet {
 public:
  static constexpr Outcome taken{EBUSY, "another producer is connected"};

  /// Null while there is another producer.
  static std::unique_ptr<Inlet> connect(Device& device, Client& client);
  Inlet(Device& device, const Client& client, std::unique_ptr<camera::Producer> producer);
  ~Inlet();

  /// A frame to fill, of `capacity` bytes if it is compressed. Throws std::bad_alloc.
  std::shared_ptr<camera::Frame> acquire(std::size_t capacity);

  /// Takes a compressed frame's size from its header. False, with the frame counted as corrupt, if
  /// it has none or one above the limit.
  bool accept_compressed(camera::Frame& frame, std::size_t used);

  /// Its frames are not in the format. If S_FMT overruled it, this logs the cure, once.
  void warn_of_misfit();

  void publish(camera::FrameRef frame);
  camera::Producer& producer() { return *producer_; }

 private:
  Device& device_;
  const Client& client_;
  const pixel::FrameFormat format_;
  bool warned_ = false;
  std::unique_ptr<camera::Producer> producer_;
  camera::FramePool pool_;
  /// The first of a pair, while it waits for the second.
  camera::FrameRef fields_;
};

}  // namespace cscam::v4l2
