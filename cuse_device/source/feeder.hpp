// Calling cscam-feed, the separate program that reads files, URLs and other cameras.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "camera/camera.hpp"
#include "camera/placeholder.hpp"
#include "source/process.hpp"
#include "system/tls_options.hpp"

namespace cscam::source {

/// Where it is, in a build tree or an installation. Throws std::runtime_error if it is missing.
std::string feeder_path();

/// One of its messages, fit to be quoted in one of ours.
std::string_view without_program_name(std::string_view message);

/// Throws std::runtime_error, with the cause, unless `account` can play `source`, if there is one.
std::optional<camera::ExpectedFormat> check_source(const std::string& source,
                                                   const Account& account,
                                                   const CertificatePolicy& certificates = {});

/// A sentence for each common decoder that is not installed. Throws std::runtime_error.
std::vector<std::string> missing_decoders(const Account& account);

/// For --placeholder: bars, black, hold, or an image, which the feeder decodes as `account`.
/// Throws std::runtime_error.
camera::Placeholder load_placeholder(const std::string& choice, const Account& account,
                                     const CertificatePolicy& certificates);

}  // namespace cscam::source
