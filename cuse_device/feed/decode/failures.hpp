// Says why a source gives no picture, or not all of its pictures.
#pragma once

#include <cstdarg>
#include <stdexcept>
#include <string>

namespace cscam::feed {

/// FFmpeg often returns "invalid data" for a feature that it lacks, and tells only its log the
/// truth. Give this each error and warning, from any thread.
void note_missing_feature(const char* format, va_list arguments);
void forget_missing_feature();

/// Throws std::runtime_error, which names the source and the feature, if one has been noted or if
/// FFmpeg's error code says that one is missing.
void check_missing_feature(const std::string& name, int error);

std::runtime_error encryption_error(const std::string& name);

/// Logs each text only once, although a source that loops is opened again and again. Call it on the
/// main thread.
void warn_once(const std::string& text);

}  // namespace cscam::feed
