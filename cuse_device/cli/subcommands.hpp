// The entry point of each subcommand but `convert`. Each is defined in the file of its name, or in
// feed.cpp if it uses an input node, and runs on the main thread. Errors are thrown as
// std::exception with a message for the user, which main.cpp prints.
#pragma once

#include <system_error>

#include "cli/options/requests.hpp"

namespace cscam::cli {

/// `cscam serve`: runs a device for the whole machine. Returns after SIGINT, SIGTERM or SIGHUP.
void serve(ServeOptions options);

/// `cscam run`: starts private cameras, then replaces this process with the user's command.
[[noreturn]] void run(RunOptions options);

/// Thrown by `run` when the cameras have started but the user's command cannot be executed.
class CommandError : public std::system_error {
 public:
  using std::system_error::system_error;
};

/// `cscam feed`: replaces this process with the cscam-feed program.
[[noreturn]] void feed(const FeedOptions& options);

/// `cscam show`: replaces this process with the cscam-feed program, which exits once the picture
/// has been replaced.
[[noreturn]] void show(const ShowOptions& options);

/// `cscam show --reset`.
void reset(const ResetOptions& options);

/// `cscam simulate`.
void simulate(const SimulateOptions& options);

/// `cscam status`: prints each running camera that the user may open.
void print_status(bool json);

/// `cscam formats`: prints the table of pixel formats.
void print_formats();

/// `cscam doctor`: prints whether cscam works on this machine, which required and optional parts
/// are present, the commands that fix what is missing, and those that start a camera here. Returns
/// false if neither `serve` nor `run` can work.
bool print_diagnosis();

}  // namespace cscam::cli
