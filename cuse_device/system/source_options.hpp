// How a source's TLS certificates are checked. The commands pass this on to cscam-feed.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cscam {

struct TlsOptions {
  static constexpr std::string_view ca_file_argument = "--tls-ca-file=";
  static constexpr std::string_view no_verify_argument = "--tls-no-verify";

  /// A PEM file of the certificates to trust. If it is empty, the system's are trusted.
  std::string ca_file;
  bool verify = true;

  /// Returns arguments for cscam-feed: these options first, and then `others`.
  std::vector<std::string> arguments_before(std::vector<std::string> others) const {
    if (!ca_file.empty()) others.insert(others.begin(), std::string{ca_file_argument} + ca_file);
    if (!verify) others.emplace(others.begin(), no_verify_argument);
    return others;
  }
};

/// What the daemon does about certificates when it checks its source at start-up.
struct CertificatePolicy {
  TlsOptions tls;
  /// If set, the daemon logs a refused certificate as a warning, and starts anyway.
  bool start_if_refused = false;
};

/// The exit status of `cscam-feed check` and `cscam-feed still` when they refuse a certificate.
inline constexpr int certificate_refused_status = 3;

}  // namespace cscam
