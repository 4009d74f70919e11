// How a source's TLS certificates are checked. The commands pass this on to cscam-feed.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cscam {

struct TlsOptions {
  static constexpr std::string_view ca_file_argument = "--tls-ca-file=";
  static constexpr std::string_view no_verify_argument = "--tls-no-verify";

  /// The certificates to trust, in PEM. Empty: the system's.
  std::string ca_file;
  bool verify = true;

  /// As the first arguments of cscam-feed, with `others` after them.
  std::vector<std::string> arguments_before(std::vector<std::string> others) const {
    if (!ca_file.empty()) others.insert(others.begin(), std::string{ca_file_argument} + ca_file);
    if (!verify) others.emplace(others.begin(), no_verify_argument);
    return others;
  }
};

/// For the daemon, which tries its source as it starts.
struct CertificatePolicy {
  TlsOptions tls;
  /// A refused certificate is logged as a warning, and is no error.
  bool start_if_refused = false;
};

/// The exit status of `cscam-feed check` and `cscam-feed still` when they refuse a certificate.
inline constexpr int certificate_refused_status = 3;

}  // namespace cscam
