// `cscam run`: cameras that one command has to itself.
#pragma once

#include <string>
#include <system_error>
#include <vector>

#include "cli/serve.hpp"
#include "sandbox/view.hpp"

namespace cscam::cli {

struct RunOptions {
  /// At least one.
  std::vector<ServeOptions> cameras;
  sandbox::OwnCameras own_cameras = sandbox::OwnCameras::hidden;
  /// Empty: the user's shell.
  std::vector<std::string> command;
};

/// The cameras were there, but the command could not be executed.
class CommandError : public std::system_error {
 public:
  using std::system_error::system_error;
};

/// The process becomes the command. Throws std::exception, with a message for the user.
[[noreturn]] void run(RunOptions options);

}  // namespace cscam::cli
