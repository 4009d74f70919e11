// The settings from which the daemon builds a device.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "node/endpoint.hpp"
#include "system/play_options.hpp"
#include "system/source_options.hpp"
#include "v4l2/base/settings.hpp"

namespace cscam::daemon {

/// One device's settings, from the command line and a config file.
struct Options {
  /// The N of the first node's /dev/videoN. If empty, the first free number from 10 is used; a
  /// camera needs N + 1 as well.
  std::optional<unsigned> device;
  cscam::node::Kind node = cscam::node::Kind::automatic;
  /// Set by `cscam run` if it has made a private /dev, sysfs and udev database.
  bool has_private_view = false;
  /// Offers USERPTR on CUSE nodes.
  bool userptr = false;
  v4l2::Settings settings;

  /// The nodes' group, as a name or a number. If empty, it is `video`, or root's group where there
  /// is no `video`.
  std::string group;
  std::optional<mode_t> mode;

  std::string source;
  std::string exec;
  PlayOptions play;
  std::string user;
  SourceOptions source_options;
  /// bars, black, hold, or an image's path.
  std::string placeholder = "bars";
  std::optional<std::chrono::seconds> placeholder_after;
  /// Each is DEVICE[,SPEC].
  std::vector<std::string> loopbacks;
  /// The number of USB webcams to plug in.
  unsigned usb = 0;
  /// Publishes the camera in the user's PipeWire.
  bool pipewire = false;

  bool verbose = false;

  bool is_camera() const { return settings.kind == v4l2::Kind::camera; }
  /// The role of each node, in the order of their numbers.
  std::vector<v4l2::Role> roles() const {
    return is_camera() ? std::vector{v4l2::Role::capture, v4l2::Role::input}
                       : std::vector{v4l2::Role::both};
  }
  bool has_source() const { return !source.empty() || !exec.empty(); }
};

}  // namespace cscam::daemon
