#include "cli/convert/input.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <poll.h>
#include <sys/stat.h>
#include <unistd.h>

#include <stdexcept>

#include "filetype/filetype.hpp"
#include "system/log.hpp"

namespace cscam::cli {
namespace {

/// Keeps a frame that never ends from filling the memory.
bool is_too_long(const pixel::PixelFormat& jpeg, std::span<const std::uint8_t> frame) {
  constexpr std::size_t metadata_allowance = std::size_t{16} << 20;
  if (frame.size() <= metadata_allowance) return false;
  const pixel::FrameFormat claimed{jpeg, pixel::jpeg_size(frame).value_or(pixel::Size{}), {}};
  return frame.size() > metadata_allowance + claimed.frame_bytes();
}

}  // namespace

FrameInput::FrameInput(const std::string& path, const pixel::FrameFormat& format)
    : name_(path == "-" ? "standard input" : log::printable(path)),
      file_(path == "-" ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
                        : open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY)),
      format_(format) {
  struct stat status {};
  if (!file_ || fstat(file_.get(), &status) != 0) throw_errno("cannot open " + name_);
  if (S_ISDIR(status.st_mode)) throw_errno("cannot read " + name_, EISDIR);
  if (isatty(file_.get())) throw std::runtime_error(name_ + " is a terminal, not frames");
  const off_t start = S_ISREG(status.st_mode) ? lseek(file_.get(), 0, SEEK_CUR) : status.st_size;
  if (start >= 0 && start < status.st_size) length_ = status.st_size - start;

  if (length_) {
    head_.resize(filetype::head_size);
    head_.resize(std::max<ssize_t>(pread(file_.get(), head_.data(), head_.size(), start), 0));
    refuse_containers(false);
  }

  if (format.pixel_format().compressed) {
    refuse_containers(true);
    chunk_.resize(std::size_t{256} << 10);
  } else {
    if (length_ && *length_ % format.frame_bytes() != 0) fail_truncated(*length_);
    frame_.resize(format.frame_bytes());
  }
}

std::optional<FrameInput::Frame> FrameInput::next() {
  return format_.pixel_format().compressed ? next_jpeg() : next_raw();
}

std::optional<double> FrameInput::fraction_read() const {
  if (!length_) return std::nullopt;
  return std::min(1.0, static_cast<double>(bytes_read_ - unsplit_.size()) / *length_);
}

std::optional<FrameInput::Frame> FrameInput::next_raw() {
  for (std::span<std::uint8_t> rest = frame_; !rest.empty();) {
    const std::size_t count = read_some(rest);
    if (count == 0 && rest.size() == frame_.size()) return std::nullopt;
    if (count == 0) fail_truncated(bytes_read_);
    rest = rest.subspan(count);
  }
  const std::span<const std::uint8_t> bytes = frame_;
  return Frame{format_, pixel::view_of(format_, bytes), bytes};
}

std::optional<FrameInput::Frame> FrameInput::next_jpeg() {
  while (gather_jpeg()) {
    if (const auto picture = decoder_.decode(frame_)) {
      ++decoded_;
      return Frame{picture->format, picture->view, frame_};
    }
    drop(decoder_.error());
  }
  return std::nullopt;
}

bool FrameInput::gather_jpeg() {
  frame_.clear();
  for (;;) {
    if (unsplit_.empty()) unsplit_ = std::span{chunk_}.first(read_some(chunk_));
    if (unsplit_.empty() && frame_.empty()) return false;
    if (unsplit_.empty()) {
      throw std::runtime_error(
          fmt::format("{} is truncated: JPEG frame {} breaks off after {} bytes", name_,
                      decoded_ + dropped_ + 1, frame_.size()));
    }
    const pixel::JpegSplitter::Step step = splitter_.next(unsplit_);
    unsplit_ = unsplit_.subspan(step.consumed);
    if (step.abandoned) {
      drop("it breaks off");
      frame_.clear();
    }
    frame_.insert(frame_.end(), step.bytes.begin(), step.bytes.end());
    if (step.complete) return true;
    if (is_too_long(format_.pixel_format(), frame_)) {
      drop("it does not end");
      frame_.clear();
      splitter_ = {};
    }
  }
}

void FrameInput::drop(std::string_view reason) {
  constexpr std::uint64_t most_warnings = 10;
  if (++dropped_ <= most_warnings)
    log::warning("dropped frame {}: {}", decoded_ + dropped_, reason);
}

std::size_t FrameInput::read_some(std::span<std::uint8_t> into) {
  for (;;) {
    const ssize_t count = read(file_.get(), into.data(), into.size());
    if (count >= 0) {
      // A pipe cannot be read twice, so its first bytes are checked as they arrive.
      if (!length_ && bytes_read_ < filetype::head_size) {
        head_.append(into.begin(),
                     into.begin() + std::min<std::size_t>(count, filetype::head_size));
        refuse_containers(false);
      }
      bytes_read_ += count;
      return count;
    }
    if (errno != EINTR && errno != EAGAIN) throw_errno("cannot read " + name_);
    pollfd readable{.fd = file_.get(), .events = POLLIN};
    poll(&readable, 1, -1);
  }
}

void FrameInput::refuse_containers(bool suspected) const {
  const std::optional<filetype::Type> type = filetype::by_content(head_);
  if (!type || !(type->certain || suspected)) return;
  const bool jpeg = type->kind == filetype::Kind::jpeg;
  if (jpeg && format_.pixel_format().compressed) return;
  throw std::runtime_error(
      fmt::format("{} is {}, not raw frames: {}", name_, type->name,
                  jpeg ? "give --from mjpeg"
                       : "decode it with `ffmpeg -i FILE -f rawvideo -`, and pipe that in"));
}

void FrameInput::fail_truncated(std::uint64_t total_bytes) const {
  refuse_containers(true);
  const std::uint64_t whole = format_.frame_bytes();
  throw std::runtime_error(fmt::format(
      "{} is truncated, or --from is wrong: frame {} has {} of the {} bytes of a {}x{} {} frame",
      name_, total_bytes / whole + 1, total_bytes % whole, whole, format_.size().width,
      format_.size().height, pixel::to_string(format_.pixel_format().fourcc)));
}

}  // namespace cscam::cli
