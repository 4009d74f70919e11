// What each command is asked to do, once its options have been parsed and checked.
#pragma once

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "cscam/pixel/plan.hpp"
#include "daemon/options.hpp"
#include "sandbox/view.hpp"
#include "system/source_options.hpp"

namespace cscam::cli {

/// A mistake on the command line or in a config file, so trying again will not help.
class UsageError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

using ServeOptions = daemon::Options;
using NodeKind = node::Kind;

struct RunOptions {
  /// At least one.
  std::vector<ServeOptions> cameras;
  sandbox::HostCameras host_cameras = sandbox::HostCameras::hidden;
  /// Empty: the user's shell.
  std::vector<std::string> command;
};

struct FeedOptions {
  std::string source;
  /// Empty: the input node of the only running camera.
  std::string node;
  bool once = false;
  SourceOptions source_options;
  videodev::PresentationOptions presentation;
};

struct ConvertOptions {
  /// Paths; "-" is standard input or output.
  std::string input, output;
  /// SPECs.
  std::string from, to;
  /// If empty, it is exact when `to` names a transfer function or primaries, and look otherwise.
  std::optional<pixel::Intent> intent;
  pixel::Content content;
};

}  // namespace cscam::cli
