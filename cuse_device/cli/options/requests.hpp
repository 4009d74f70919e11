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
#include "videodev/directing.hpp"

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

/// What `feed` and `show` have in common.
struct FeederOptions {
  std::string source;
  /// Empty: the input node of the only running camera. The same goes for the other `node`s below.
  std::string node;
  SourceOptions source_options;
  videodev::PresentationOptions presentation;
};

struct FeedOptions : FeederOptions {
  bool once = false;
};

struct ShowOptions : FeederOptions {
  PlayOptions play;
};

struct ResetOptions {
  std::string node;
};

struct SimulateOptions {
  videodev::Fault fault;
  std::string node;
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
