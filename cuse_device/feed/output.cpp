#include "feed/output.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <system_error>
#include <thread>

#include "cscam/pixel/spec.hpp"
#include "system/bytes.hpp"

namespace cscam::feed {

void Output::set_format_when_free(const pixel::FrameFormat& format) {
  // The kernel reports a close to a FUSE daemon asynchronously, so the previous producer may
  // briefly seem to be there still.
  for (int tries_left = 20;; --tries_left) {
    try {
      if (playback_) playback_->join(*device_);
      device_->set_format(format);
      return;
    } catch (const std::system_error& error) {
      if (error.code() != std::errc::device_or_resource_busy) throw;
      if (tries_left == 0) throw std::runtime_error{path_ + " already has a producer"};
    }
    std::this_thread::sleep_for(std::chrono::milliseconds{25});
  }
}

std::optional<pixel::Size> Output::start(const pixel::FrameFormat& format,
                                         std::optional<v4l2_fract> interval) {
  stop();
  device_.emplace(path_, client::Direction::output);
  if (!device_->capable())
    throw std::runtime_error{path_ + " takes no frames: a camera's input node is the next one"};
  set_format_when_free(format);
  const std::optional<pixel::FrameFormat> taken = device_->format();
  if (taken && &taken->pixel_format() == &format.pixel_format()) {
    const pixel::Size size = taken->size();
    if (size.width < format.size().width || size.height < format.size().height) return size;
    if (size == format.size() && taken->strides() == format.strides()) {
      if (interval) device_->set_interval(*interval);
      uses_mmap_ = device_->has_shared_buffers() && !format.pixel_format().compressed &&
                   format.buffers_per_frame() == 1;
      return std::nullopt;
    }
  }
  throw std::runtime_error{fmt::format("{} does not take {}", path_, pixel::to_string(format))};
}

bool Output::describe(videodev::Content content, bool paired) {
  paired_ = paired;
  using videodev::ContentNote;
  content.options = presentation_;
  ContentNote note = ContentNote::of(content);
  if (paired) note.flags |= ContentNote::paired;
  return device_->may_be_cscam() && device_->try_call(videodev::VIDIOC_CSCAM_CONTENT, &note);
}

void Output::write(std::span<const std::uint8_t> frame) {
  if (!uses_mmap_ || frame.empty()) return device_->write(frame);
  if (!buffers_) {
    // The camera keeps the newest frame and may be converting the one before. Either may be a pair.
    buffers_.emplace(*device_, paired_ ? 6 : 3);
    buffers_->start();
  }
  client::Buffer buffer{*device_, buffers_used_};
  if (buffers_used_ < buffers_->size()) {
    ++buffers_used_;
  } else {
    device_->call(VIDIOC_DQBUF, buffer.get(), "get a buffer back");
  }
  copy_bytes(frame, buffers_->at(buffer.get()->index));
  buffers_->queue(buffer.get()->index);
}

void Output::stop() {
  buffers_.reset();
  buffers_used_ = 0;
  paired_ = false;
  device_.reset();
}

}  // namespace cscam::feed
