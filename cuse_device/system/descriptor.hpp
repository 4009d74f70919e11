// File descriptors, and the errors of system calls.
#pragma once

#include <cerrno>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace cscam {

/// Owns a file descriptor. A negative one, as from a failed open(), is empty.
class Descriptor {
 public:
  Descriptor() = default;
  explicit Descriptor(int fd) : fd_(fd) {}
  Descriptor(Descriptor&& other) noexcept : fd_(other.release()) {}
  Descriptor& operator=(Descriptor other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~Descriptor();

  explicit operator bool() const { return fd_ >= 0; }
  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }

 private:
  int fd_ = -1;
};

/// Both ends close on exec.
struct Pipe {
  /// Throws std::system_error.
  Pipe();

  Descriptor reader;
  Descriptor writer;
};

/// Up to its end, or `limit` bytes. On failure errno says why, as it does for the next three.
std::optional<std::string> read_all(const Descriptor& file, std::size_t limit = std::string::npos);
bool write_all(const Descriptor& file, std::string_view text);

/// A file, such as one in /proc or /sys, up to `limit` bytes.
std::optional<std::string> read_file(const std::string& path,
                                     std::size_t limit = std::string::npos);
/// To one that exists.
bool write_file(const std::string& path, std::string_view text);

/// Calls `visit` for each line of the first `limit` bytes, cut to some thousands of characters,
/// with little memory. False if the file cannot be read, or goes on.
bool read_lines(const std::string& path, std::size_t limit,
                const std::function<void(std::string_view)>& visit);

/// strerror(), for any thread.
std::string error_text(int error = errno);

/// Throws std::system_error, whose message is "`what`: " and the error's text.
[[noreturn]] void throw_errno(const std::string& what, int error = errno);

}  // namespace cscam
