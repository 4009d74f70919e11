// Runs cscam-feed, "the feeder": the separate program that reads files, URLs and other cameras.
#pragma once

#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "camera/camera.hpp"
#include "camera/placeholder.hpp"
#include "source/process.hpp"
#include "system/source_options.hpp"

namespace cscam::source {

/// The feeder's path, in a build tree or an installation. Throws std::runtime_error if it is
/// missing.
std::string feeder_path();

/// Removes the leading "cscam: " from a message of the feeder, so that we can quote it.
std::string_view without_program_name(std::string_view message);

/// The variables that make a feeder as quiet as we are, as NAME=VALUE.
std::vector<std::string> feeder_environment();

struct CheckedSource {
  /// The format that the source will have, if the feeder can tell.
  std::optional<camera::ExpectedFormat> format;
  /// The feeder that has checked a live source, if it keeps that open for the Supervisor.
  std::unique_ptr<Child> feeder;
};

/// Checks that `account` can play `source`. An empty `source` passes, and an absent one passes with
/// a warning. Throws std::runtime_error with the cause.
CheckedSource check_source(const std::string& source, const Account& account,
                           const SourceOptions& options);

/// A sentence for each common decoder that is not installed. Throws std::runtime_error.
std::vector<std::string> missing_decoders(const Account& account);

/// For --placeholder: bars, black, hold, or an image, which the feeder decodes as `account`.
/// Throws std::runtime_error.
camera::Placeholder load_placeholder(const std::string& choice, const Account& account,
                                     const SourceOptions& options);

}  // namespace cscam::source
