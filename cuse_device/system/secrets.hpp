// Finds passwords and tokens in text, so that the log can leave them out.
#pragma once

#include <string>
#include <string_view>

namespace cscam {

/// Remembers the secrets of the URLs in an argument or a line of a config file. They are then also
/// found outside a URL, as when FFmpeg takes half of a password for a host name and reports it.
/// Call it before any other thread has started.
void remember_secrets(std::string_view text);

/// `text` with *** in the place of each remembered secret, and of these parts of any URL: the user
/// and password, the value after each '=', the fragment, and an RTMP stream key. Where a URL can be
/// read in two ways, what is secret in either is removed.
std::string without_secrets(std::string_view text);

}  // namespace cscam
