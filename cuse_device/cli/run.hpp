// `cscam run`: cameras that one command has to itself.
#pragma once

#include <system_error>

#include "cli/options/requests.hpp"

namespace cscam::cli {

/// The cameras were there, but the command could not be executed.
class CommandError : public std::system_error {
 public:
  using std::system_error::system_error;
};

/// The process becomes the command. Throws std::exception, with a message for the user.
[[noreturn]] void run(RunOptions options);

}  // namespace cscam::cli
