// Verifies the certificate and the host name of every TLS connection that FFmpeg makes.
//
// FFmpeg's own options `tls_verify` and `ca_file` cannot do that. In 5.1 to 7.0 they do not reach
// the connections of RTSP, of RTMPTS, or of DASH's and HLS's segments, and with OpenSSL they check
// no host name. So this program defines gnutls_handshake() and SSL_connect() itself. The dynamic
// linker gives these to libavformat, and they call the real ones and add the checks.
#pragma once

#include <stdexcept>
#include <string>

#include "feed/libav.hpp"
#include "system/source_options.hpp"

namespace cscam::feed {

struct CertificateError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// For the whole process. Call it before any source is opened.
void set_tls_options(TlsOptions options);

/// Throws std::system_error if the CA file cannot be read.
void check_ca_file();

/// False if certificates are to be verified, and this FFmpeg was built with a library whose
/// handshake cannot be checked here. It must then make no TLS connection.
bool may_use_tls(bool for_rtmp);

/// Asks FFmpeg for its own check as well. That one counts only if FFmpeg makes a handshake through
/// a function that is not defined here.
void add_tls_options(AVDictionary** options);

/// Whether a certificate has been refused. FFmpeg may have gone on to a playlist's next segment.
bool certificate_was_refused();
/// Throws CertificateError, about the source `name`, if one has been. It is then forgotten.
void throw_if_certificate_refused(const std::string& name);

}  // namespace cscam::feed
