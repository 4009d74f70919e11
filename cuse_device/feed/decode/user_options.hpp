// The options for FFmpeg's demuxers and protocols that the user gives with --source-option.
#pragma once

#include <string>
#include <vector>

#include "feed/libav.hpp"
#include "system/connection.hpp"

namespace cscam::feed {

/// For the whole process. Call it before any source is opened. Each option is NAME=VALUE. Throws
/// std::runtime_error for an option that FFmpeg lacks, for a value that it would refuse, and for an
/// option that would get past the allow list or the check of certificates.
void set_user_options(const std::vector<std::string>& options);

/// Adds them to `options`, where they replace cscam's own choices.
void add_user_options(AVDictionary** options);

bool has_user_option(const char* name);

/// How the source connects, given these options.
Connection connection_of(const std::string& source);

/// Warns, once, of each that FFmpeg has left in `unused` when it opened the source `name`.
void warn_of_unused_options(const AVDictionary* unused, const std::string& name);

}  // namespace cscam::feed
