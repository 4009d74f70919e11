// `cscam serve`: a camera for the whole machine.
#pragma once

#include <sys/types.h>

#include <chrono>
#include <optional>
#include <string>
#include <vector>

#include "node/endpoint.hpp"
#include "system/tls_options.hpp"
#include "v4l2/settings.hpp"

namespace cscam::cli {

using NodeKind = node::Kind;

struct ServeOptions {
  /// Of the first node. Empty: the first that is free from 10, with room for the other.
  std::optional<unsigned> device;
  NodeKind node = NodeKind::automatic;
  /// Offers USERPTR on CUSE nodes.
  bool userptr = false;
  v4l2::Settings settings;

  /// A name or a number. Empty: `video`, or root's where there is no such group.
  std::string group;
  std::optional<mode_t> mode;

  std::string source;
  std::string exec;
  std::string user;
  CertificatePolicy certificates;
  /// bars, black, hold, or an image's path.
  std::string placeholder = "bars";
  std::optional<std::chrono::seconds> placeholder_after;
  /// Each is DEVICE[,SPEC].
  std::vector<std::string> loopbacks;
  /// How many USB webcams show it.
  unsigned usb = 0;

  bool verbose = false;

  bool is_camera() const { return settings.kind == v4l2::Kind::camera; }
  /// Of its nodes, in the order of their numbers.
  std::vector<v4l2::Role> roles() const {
    return is_camera() ? std::vector{v4l2::Role::capture, v4l2::Role::input}
                       : std::vector{v4l2::Role::both};
  }
  bool has_source() const { return !source.empty() || !exec.empty(); }
};

/// Returns after SIGINT or SIGTERM. Throws std::exception, with a message for the user.
void serve(const ServeOptions& options);

}  // namespace cscam::cli
