// Finds passwords and tokens in text, so that the log can leave them out.
#pragma once

#include <string>
#include <string_view>

namespace cscam {

/// Remembers the secrets of the URLs in an argument or a line of a config file, and the value of an
/// option such as `passphrase=...`. They are then also found outside a URL, as when FFmpeg takes
/// half of a password for a host name and reports it. Call it before any other thread has started.
void remember_secrets(std::string_view text);

/// Does the same for the value of an option of FFmpeg's, if its name or its length suggests a
/// secret.
void remember_if_secret(std::string_view name, std::string_view value);

/// `text` with *** in the place of each remembered secret, and of these parts of any URL: the user
/// and password, the value after each '=', the fragment, and an RTMP stream key. Where a URL can be
/// read in two ways, what is secret in either is removed.
std::string without_secrets(std::string_view text);

}  // namespace cscam
