#include "cli/convert/output.hpp"

#include <fcntl.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <atomic>
#include <csignal>
#include <cstdlib>
#include <optional>
#include <stdexcept>

#include "system/log.hpp"

namespace cscam::cli {
namespace {

using Status = struct stat;

std::atomic<const char*> temporary_to_remove = nullptr;

void remove_temporary_and_die(int signal) {
  if (const char* temporary = temporary_to_remove) unlink(temporary);
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

void remove_temporary_on_signals() {
  for (const int signal : {SIGHUP, SIGINT, SIGQUIT, SIGTERM}) {
    // A signal that is ignored, as under nohup, stays ignored.
    if (std::signal(signal, SIG_IGN) != SIG_IGN) std::signal(signal, remove_temporary_and_die);
  }
}

std::optional<Status> status_of(const std::string& path) {
  Status status{};
  const int result = path == "-" ? fstat(STDOUT_FILENO, &status) : stat(path.c_str(), &status);
  return result == 0 ? std::optional{status} : std::nullopt;
}

bool is_open_as(const Status& file, int descriptor) {
  Status other{};
  return fstat(descriptor, &other) == 0 && other.st_dev == file.st_dev &&
         other.st_ino == file.st_ino;
}

/// Unlike canonical(), it also follows a link to a file that is yet to be made.
std::filesystem::path follow_links(std::filesystem::path path) {
  std::error_code not_a_link;
  for (;;) {
    const std::filesystem::path target = std::filesystem::read_symlink(path, not_a_link);
    if (not_a_link) return path;
    path = path.parent_path() / target;
  }
}

mode_t mode_of_new_files() {
  const mode_t mask = umask(0);
  umask(mask);
  return 0666 & ~mask;
}

}  // namespace

FrameOutput::FrameOutput(const std::string& path, int input)
    : name_(path == "-" ? "standard output" : log::printable(path)) {
  // A closed pipe or a file size limit then makes write() fail, and we can print the reason.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);

  const std::optional<Status> existing = status_of(path);
  if (!existing && (errno != ENOENT || path.empty())) fail();
  const bool has_contents = existing && (S_ISREG(existing->st_mode) || S_ISBLK(existing->st_mode));
  if (has_contents && is_open_as(*existing, input)) {
    throw std::runtime_error(name_ + " is the input; write to another file");
  }

  if (existing && is_open_as(*existing, STDOUT_FILENO)) {
    file_ = Descriptor{fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)};
  } else if (existing && !S_ISREG(existing->st_mode)) {
    file_ = Descriptor{open(path.c_str(), O_WRONLY | O_CLOEXEC | O_NOCTTY)};
  } else {
    if (existing && access(path.c_str(), W_OK) != 0) fail();
    open_temporary(path);
    // Failures are ignored: not every user may change a file's owner, and not every file system has
    // modes.
    if (existing) std::ignore = fchown(file_.get(), existing->st_uid, existing->st_gid);
    fchmod(file_.get(), existing ? existing->st_mode & 0777 : mode_of_new_files());
  }
  if (!file_) fail();
  if (isatty(file_.get())) {
    throw std::runtime_error(name_ + " is a terminal; send the frames to a file or a pipe");
  }
}

FrameOutput::~FrameOutput() {
  if (!temporary_.empty()) unlink(temporary_.c_str());
  temporary_to_remove = nullptr;
}

void FrameOutput::open_temporary(const std::filesystem::path& path) {
  destination_ = follow_links(path);
  temporary_ = destination_.parent_path() / ".cscam-convert-XXXXXX";
  remove_temporary_on_signals();
  temporary_to_remove = temporary_.c_str();
  file_ = Descriptor{mkostemp(temporary_.data(), O_CLOEXEC)};
  if (file_) return;
  temporary_to_remove = nullptr;
  fail();
}

void FrameOutput::write(std::span<const std::uint8_t> bytes) {
  while (!bytes.empty()) {
    const ssize_t count = ::write(file_.get(), bytes.data(), bytes.size());
    if (count >= 0) {
      bytes = bytes.subspan(count);
      continue;
    }
    if (errno != EINTR && errno != EAGAIN) fail();
    pollfd writable{.fd = file_.get(), .events = POLLOUT};
    poll(&writable, 1, -1);
  }
}

void FrameOutput::commit() {
  // Some file systems report a full disk only now.
  if (!temporary_.empty() && fsync(file_.get()) != 0 && errno != EINVAL) fail();
  if (close(file_.release()) != 0) fail();
  if (!temporary_.empty() && rename(temporary_.c_str(), destination_.c_str()) != 0) fail();
  temporary_to_remove = nullptr;
  temporary_.clear();
}

void FrameOutput::fail(int error) const {
  throw_errno("cannot write " + name_, error);
}

}  // namespace cscam::cli
