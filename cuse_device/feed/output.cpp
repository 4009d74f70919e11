#include "feed/output.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <system_error>
#include <thread>
#include <utility>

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
  return try_private_call(videodev::VIDIOC_CSCAM_CONTENT, &note);
}

bool Output::try_private_call(unsigned long request, void* argument) const {
  return device_->may_be_cscam() && device_->try_call(request, argument);
}

bool Output::takes_hlg() const {
  std::uint32_t flags = 0;
  return try_private_call(videodev::VIDIOC_CSCAM_CONTENT_FLAGS, &flags) &&
         (flags & videodev::ContentNote::hlg) != 0;
}

bool Output::repeat() const {
  return try_private_call(videodev::VIDIOC_CSCAM_REPEAT, nullptr);
}

void Output::count_drops(std::uint32_t count) const {
  if (count != 0) try_private_call(videodev::VIDIOC_CSCAM_DROPPED, &count);
}

std::span<std::uint8_t> Output::next_buffer() {
  if (!uses_mmap_) return {};
  if (next_index_) return buffers_->at(*next_index_);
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
  return buffers_->at(next_index_.emplace(buffer.get()->index));
}

void Output::write(std::span<const std::uint8_t> frame) {
  if (!uses_mmap_ || frame.empty()) return device_->write(frame);
  if (const std::span buffer = next_buffer(); buffer.data() != frame.data())
    copy_bytes(frame, buffer);
  buffers_->queue(*std::exchange(next_index_, std::nullopt));
}

void Output::stop() {
  buffers_.reset();
  buffers_used_ = 0;
  next_index_.reset();
  paired_ = false;
  device_.reset();
}

}  // namespace cscam::feed
