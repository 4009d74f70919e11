// The protocols and demuxers that FFmpeg may use for each kind of source.
#pragma once

#include <string>
#include <string_view>

namespace cscam::feed {

/// Its lists are in FFmpeg's form: names with commas between them.
struct AllowList {
  std::string protocols;
  /// Demuxers that open further files or connections. The source itself may be read by one of
  /// them, but nothing that it refers to may.
  std::string playlists;
  /// What else the source and its parts may be read by.
  std::string demuxers;
  /// For a local playlist: the protocols of the URLs in it. They replace `protocols` once one has
  /// been opened, so that nothing from a server can lead back to a file.
  std::string remote_protocols;

  bool uses_network() const;
};

/// For "-", a path or a URL. Throws std::runtime_error if a URL's scheme is not allowed.
AllowList allow_list_for(const std::string& source);

/// Whether a name, which may itself be a list, is in `list`.
bool is_listed(const char* name, const std::string& list);

/// Whether the demuxer opens further files or connections.
bool is_playlist(const char* demuxer);

}  // namespace cscam::feed
