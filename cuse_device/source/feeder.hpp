// Runs cscam-feed, "the feeder": the separate program that reads files, URLs and other cameras.
#pragma once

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

/// Checks that `account` can play `source`, and returns the format that it will have, if the feeder
/// can tell. An empty `source` passes, and an absent one passes with a warning. Throws
/// std::runtime_error with the cause.
std::optional<camera::ExpectedFormat> check_source(const std::string& source,
                                                   const Account& account,
                                                   const SourceOptions& options);

/// A sentence for each common decoder that is not installed. Throws std::runtime_error.
std::vector<std::string> missing_decoders(const Account& account);

/// For --placeholder: bars, black, hold, or an image, which the feeder decodes as `account`.
/// Throws std::runtime_error.
camera::Placeholder load_placeholder(const std::string& choice, const Account& account,
                                     const SourceOptions& options);

}  // namespace cscam::source
