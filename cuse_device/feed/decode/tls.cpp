#include "feed/decode/tls.hpp"

#include <dlfcn.h>
#include <fmt/format.h>
#include <unistd.h>

#include <cstdlib>
#include <optional>
#include <string_view>
#include <utility>

#include "system/descriptor.hpp"
#include "system/log.hpp"

namespace cscam::feed {
namespace {

/// FFmpeg connects on the thread that opens and reads the source, which owns these two.
TlsOptions tls_options;
std::optional<std::string> refusal;

/// Calls a function of the TLS library that FFmpeg has loaded. Which one that is depends on how
/// FFmpeg was built, so cscam is linked with neither.
template <class Result, class... Arguments>
Result call(const char* name, Arguments... arguments) {
  void* const function = dlsym(RTLD_NEXT, name);
  if (!function) {
    log::info("FFmpeg's TLS library has no function {}", name);
    std::_Exit(EXIT_FAILURE);
  }
  return reinterpret_cast<Result (*)(Arguments...)>(function)(arguments...);
}

/// Other libraries, such as those that look up host names, check their own connections.
bool is_in_libavformat(const void* code) {
  Dl_info place{};
  return dladdr(code, &place) != 0 && place.dli_fname &&
         std::string_view{place.dli_fname}.find("libavformat") != std::string_view::npos;
}

/// What one handshake is checked against.
struct Expected {
  /// A name or an IP address. It is empty if FFmpeg does not tell, and the handshake then fails.
  std::string host;
  std::string ca_file;
};

/// `context` is that of FFmpeg's protocol "tls", which it gives the TLS library for reading and
/// writing. This turns FFmpeg's own check off. It returns nothing if no check is due.
std::optional<Expected> take_over_check(void* context) {
  if (!context || *static_cast<const AVClass**>(context) != avio_protocol_get_class("tls"))
    return tls_options.verify ? std::optional{Expected{}} : std::nullopt;
  av_opt_set_int(context, "tls_verify", 0, 0);
  std::int64_t listens = 0;
  av_opt_get_int(context, "listen", 0, &listens);
  if (listens || !tls_options.verify) return std::nullopt;
  // A tls:// URL may name a CA file of its own.
  const std::string ca_file = option_text(context, "ca_file");
  return Expected{option_text(context, "verifyhost"),
                  ca_file.empty() ? tls_options.ca_file : ca_file};
}

void refuse(const Expected& expected, std::string_view cause) {
  refusal = fmt::format("the certificate of {} was refused ({})", expected.host,
                        cause.substr(0, cause.find_last_not_of(". ") + 1));
}

constexpr std::string_view unknown_host = "FFmpeg does not tell which host it has connected to";

namespace gnutls {

// From <gnutls/gnutls.h>.
constexpr int certificate_error = -43;
constexpr int certificate_credentials = 1;
constexpr int x509_certificate = 1;
constexpr int pem_format = 1;
constexpr int host_name_data = 1;
constexpr int key_purpose_data = 2;
struct TypedData {
  int type;
  const char* data;
  unsigned size;
};
struct Datum {
  char* data;
  unsigned size;
};

/// FFmpeg has loaded the system's certificates. This replaces them.
bool trust_only(void* session, const std::string& ca_file) {
  void* credentials = nullptr;
  void* list = nullptr;
  if (call<int>("gnutls_credentials_get", session, certificate_credentials, &credentials) < 0 ||
      call<int>("gnutls_x509_trust_list_init", &list, 0U) < 0)
    return false;
  call<void>("gnutls_certificate_set_trust_list", credentials, list, 0U);
  return call<int>("gnutls_certificate_set_x509_trust_file", credentials, ca_file.c_str(),
                   pem_format) > 0;
}

/// What is wrong with the server's certificate, if anything.
std::optional<std::string> verify(void* session, const Expected& expected) {
  if (expected.host.empty()) return std::string{unknown_host};
  if (!expected.ca_file.empty() && !trust_only(session, expected.ca_file))
    return expected.ca_file + " holds no certificate in PEM format";
  constexpr const char* server_authentication = "1.3.6.1.5.5.7.3.1";
  TypedData wanted[] = {{host_name_data, expected.host.c_str(), 0},
                        {key_purpose_data, server_authentication, 0}};
  unsigned status = 0;
  const int error = call<int>("gnutls_certificate_verify_peers", session, wanted,
                              unsigned{std::size(wanted)}, &status);
  if (error < 0) return call<const char*>("gnutls_strerror", error);
  if (status == 0) return std::nullopt;
  Datum text{};
  if (call<int>("gnutls_certificate_verification_status_print", status, x509_certificate, &text,
                0U) < 0)
    return "it is not trusted";
  std::string cause{text.data, text.size};
  std::free(text.data);
  return cause;
}

int handshake(void* session, const void* caller) {
  const int result = call<int>("gnutls_handshake", session);
  if (result != 0 || !is_in_libavformat(caller)) return result;
  const auto expected = take_over_check(call<void*>("gnutls_transport_get_ptr", session));
  const auto cause = expected ? verify(session, *expected) : std::nullopt;
  if (!cause) return 0;
  refuse(*expected, *cause);
  return certificate_error;
}

}  // namespace gnutls

namespace openssl {

// From <openssl/ssl.h>.
constexpr int verify_none = 0;
constexpr int verify_peer = 1;

/// Makes the handshake check the certificate. Returns why that cannot be done, if it cannot.
std::optional<std::string> require(void* ssl, const Expected& expected) {
  if (expected.host.empty()) return std::string{unknown_host};
  void* const context = call<void*>("SSL_get_SSL_CTX", ssl);
  call<void>("SSL_CTX_set_cert_store", context, call<void*>("X509_STORE_new"));
  if (expected.ca_file.empty()) {
    call<int>("SSL_CTX_set_default_verify_paths", context);
  } else if (call<int>("SSL_CTX_load_verify_locations", context, expected.ca_file.c_str(),
                       nullptr) != 1) {
    return expected.ca_file + " holds no certificate in PEM format";
  }
  void* const parameters = call<void*>("SSL_get0_param", ssl);
  const char* const host = expected.host.c_str();
  if (call<int>("X509_VERIFY_PARAM_set1_ip_asc", parameters, host) != 1 &&
      call<int>("X509_VERIFY_PARAM_set1_host", parameters, host, expected.host.size()) != 1)
    return "OpenSSL does not take that host name";
  call<void>("SSL_set_verify", ssl, verify_peer, nullptr);
  return std::nullopt;
}

int handshake(void* ssl, const void* caller) {
  if (!is_in_libavformat(caller)) return call<int>("SSL_connect", ssl);
  const auto expected =
      take_over_check(call<void*>("BIO_get_data", call<void*>("SSL_get_rbio", ssl)));
  if (!expected) {
    call<void>("SSL_set_verify", ssl, verify_none, nullptr);
    return call<int>("SSL_connect", ssl);
  }
  if (const auto cause = require(ssl, *expected)) {
    refuse(*expected, *cause);
    return 0;
  }
  const int result = call<int>("SSL_connect", ssl);
  if (const long error = call<long>("SSL_get_verify_result", ssl); error != 0)
    refuse(*expected, call<const char*>("X509_verify_cert_error_string", error));
  return result;
}

}  // namespace openssl

}  // namespace

void set_tls_options(TlsOptions options) {
  tls_options = std::move(options);
}

void check_ca_file() {
  const std::string& file = tls_options.ca_file;
  if (tls_options.verify && !file.empty() && access(file.c_str(), R_OK) != 0)
    throw_errno("cannot read the CA certificate file " + file);
}

bool may_use_tls(bool for_rtmp) {
  const auto built_with = [](std::string_view option) {
    return std::string_view{avformat_configuration()}.find(option) != std::string_view::npos;
  };
  if (!tls_options.verify) return true;
  // librtmp makes its own connections.
  if (for_rtmp && built_with("--enable-librtmp")) return false;
  return (built_with("--enable-gnutls") && dlsym(RTLD_NEXT, "gnutls_handshake")) ||
         (built_with("--enable-openssl") && dlsym(RTLD_NEXT, "SSL_connect"));
}

void add_tls_options(AVDictionary** options) {
  av_dict_set_int(options, "tls_verify", tls_options.verify, 0);
}

bool certificate_was_refused() {
  return refusal.has_value();
}

void throw_if_certificate_refused(const std::string& name) {
  const std::optional<std::string> cause = std::exchange(refusal, std::nullopt);
  if (!cause) return;
  throw CertificateError{fmt::format(
      "cannot read {}: {}. Give the certificate to trust with --tls-ca-file, or turn the check off "
      "with --tls-no-verify",
      name, *cause)};
}

}  // namespace cscam::feed

extern "C" [[gnu::visibility("default")]] int gnutls_handshake(void* session) {
  return cscam::feed::gnutls::handshake(session, __builtin_return_address(0));
}

extern "C" [[gnu::visibility("default")]] int SSL_connect(void* ssl) {
  return cscam::feed::openssl::handshake(ssl, __builtin_return_address(0));
}
