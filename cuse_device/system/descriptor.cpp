#include "system/descriptor.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <system_error>

namespace cscam {

Descriptor::~Descriptor() {
  if (fd_ < 0) return;
  const int error = errno;
  close(fd_);
  errno = error;
}

Pipe::Pipe() {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw_errno("cannot make a pipe");
  reader = Descriptor{ends[0]};
  writer = Descriptor{ends[1]};
}

std::optional<std::string> read_all(const Descriptor& file, std::size_t limit) {
  std::string text;
  std::array<char, 4096> piece;
  for (;;) {
    const ssize_t count =
        read(file.get(), piece.data(), std::min(piece.size(), limit - text.size()));
    if (count == 0) return text;
    if (count > 0) {
      text.append(piece.data(), count);
    } else if (errno != EINTR) {
      return std::nullopt;
    }
  }
}

bool write_all(const Descriptor& file, std::string_view text) {
  while (!text.empty()) {
    const ssize_t count = TEMP_FAILURE_RETRY(write(file.get(), text.data(), text.size()));
    if (count < 0) return false;
    text.remove_prefix(count);
  }
  return true;
}

std::optional<std::string> read_file(const std::string& path, std::size_t limit) {
  const Descriptor file{open(path.c_str(), O_RDONLY | O_CLOEXEC)};
  return file ? read_all(file, limit) : std::nullopt;
}

bool write_file(const std::string& path, std::string_view text) {
  const Descriptor file{open(path.c_str(), O_WRONLY | O_CLOEXEC)};
  return file && write_all(file, text);
}

bool read_lines(const std::string& path, std::size_t limit,
                const std::function<void(std::string_view)>& visit) {
  const Descriptor file{open(path.c_str(), O_RDONLY | O_CLOEXEC)};
  std::array<char, 4096> piece;
  std::string line;
  while (file && limit > 0) {
    const ssize_t count =
        TEMP_FAILURE_RETRY(read(file.get(), piece.data(), std::min(piece.size(), limit)));
    if (count <= 0) return count == 0;
    limit -= count;
    for (std::string_view rest{piece.data(), static_cast<std::size_t>(count)}; !rest.empty();) {
      const std::size_t end = rest.find('\n');
      if (line.size() < 2 * piece.size()) line += rest.substr(0, end);
      if (end == rest.npos) break;
      visit(line);
      line.clear();
      rest.remove_prefix(end + 1);
    }
  }
  return false;
}

std::string error_text(int error) {
  return std::generic_category().message(error);
}

void throw_errno(const std::string& what, int error) {
  throw std::system_error(error, std::generic_category(), what);
}

}  // namespace cscam
