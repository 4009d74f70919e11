// File descriptors, and the errors of system calls.
#pragma once

#include <cerrno>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace cscam {

/// Owns a file descriptor, and closes it without changing errno. It is empty if it was given a
/// negative number, such as the result of a failed open().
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

/// A pipe whose two ends have O_CLOEXEC.
struct Pipe {
  /// Throws std::system_error.
  Pipe();

  Descriptor reader;
  Descriptor writer;
};

/// Reads to the end of the file, or `limit` bytes. This and the next three set errno if they fail.
std::optional<std::string> read_all(const Descriptor& file, std::size_t limit = std::string::npos);
bool write_all(const Descriptor& file, std::string_view text);

/// Reads up to `limit` bytes of a file, such as one in /proc or /sys.
std::optional<std::string> read_file(const std::string& path,
                                     std::size_t limit = std::string::npos);
/// Writes to an existing file. It neither creates nor truncates it.
bool write_file(const std::string& path, std::string_view text);

/// Calls `visit` for each line in the first `limit` bytes of a file. To bound its memory, it cuts
/// lines after some thousands of characters. Returns false if the file is unreadable or longer.
bool read_lines(const std::string& path, std::size_t limit,
                const std::function<void(std::string_view)>& visit);

/// A thread-safe strerror().
std::string error_text(int error = errno);

/// Throws std::system_error, whose message is "`what`: " and the error's text.
[[noreturn]] void throw_errno(const std::string& what, int error = errno);

}  // namespace cscam
