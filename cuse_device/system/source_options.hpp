// How a source is opened. The commands pass this on to cscam-feed.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cscam {

/// The feeder ends the SPEC of a still image with this if the image would vanish on black.
inline constexpr std::string_view needs_white_suffix = ",background=white";

/// How a source's TLS certificates are checked.
struct TlsOptions {
  /// A PEM file of the certificates to trust. If it is empty, the system's are trusted.
  std::string ca_file;
  bool verify = true;
};

struct SourceOptions {
  TlsOptions tls;
  /// Options of FFmpeg's demuxers and protocols, each as NAME=VALUE.
  std::vector<std::string> ffmpeg;
  /// If set, the daemon logs a refused certificate as a warning, and starts anyway.
  bool start_if_refused = false;

  /// Adds a value of --source-option, and hides it from the log if it may be a secret. Throws
  /// std::runtime_error unless it is NAME=VALUE. Call it before any other thread has started.
  void add_ffmpeg_option(std::string_view option);

  /// Returns arguments for cscam-feed: these options first, and then `others`.
  std::vector<std::string> arguments_before(const std::vector<std::string>& others) const;
  /// For cscam-feed. Takes an argument that `arguments_before` has made, or returns false.
  bool take_argument(std::string_view argument);
};

/// The exit status of `cscam-feed check` and `cscam-feed still` when they refuse a certificate.
inline constexpr int certificate_refused_status = 3;
/// Their exit status when they give up on a source that may yet come.
inline constexpr int source_absent_status = 4;
/// `cscam-feed check` prints this last if it keeps the source open. It then reads the arguments of
/// its next mode from standard input, each with a null byte after it.
inline constexpr std::string_view standing_by_line = "standing by\n";
/// cscam-feed ends a warning with this when it keeps trying such a source.
inline constexpr std::string_view waiting_for_source = "; waiting for it";

}  // namespace cscam
