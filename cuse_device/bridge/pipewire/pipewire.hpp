// The bridge that publishes the camera in PipeWire, for apps that use the desktop's camera portal.
#pragma once

#include <memory>
#include <optional>
#include <string>

#include "camera/camera.hpp"

namespace cscam::bridge {

/// What the node offers. It has one size and one rate, because its first consumer fixes the format
/// for all the others.
struct PipeWireCaps {
  /// `node.name`, by which apps remember the camera.
  std::string name;
  /// `node.description`, which apps show.
  std::string description;
  pixel::Size size;
  camera::Interval interval;
  /// As in camera::ReaderOptions.
  bool constant_rate = false;
};

/// Keeps a camera node in the user's PipeWire, on a thread of its own. It reads the camera only
/// while a consumer streams. If PipeWire goes away, it logs that and keeps trying. The daemon owns
/// it.
class PipeWire {
 public:
  virtual ~PipeWire() = default;

  /// Removes or restores the node, soon after it returns. Any thread may call it.
  virtual void set_plugged(bool plugged) = 0;
};

/// Returns once PipeWire lists the node. Throws std::runtime_error, with a message for the user, if
/// PipeWire is not there or cscam was built without it.
std::unique_ptr<PipeWire> publish_in_pipewire(camera::Camera& camera, PipeWireCaps caps);

/// Why `publish_in_pipewire` would fail, and what to do about it.
struct PipeWireProblem {
  std::string cause;
  std::string fix;
};

/// Connects to PipeWire, and returns nothing if that works.
std::optional<PipeWireProblem> find_pipewire_problem();

}  // namespace cscam::bridge
