#include "v4l2/file_io.hpp"

#include <algorithm>
#include <utility>

#include "system/log.hpp"
#include "v4l2/device.hpp"

namespace cscam::v4l2 {

std::unique_ptr<camera::Reader> subscribe(Handle& handle, std::size_t capacity, ChargeRef charge) {
  return handle.device.camera.subscribe({.process = handle.client.process,
                                         .format = handle.client.format.frame,
                                         .interval = handle.client.interval,
                                         .capacity = capacity,
                                         .on_delivery = [&handle] { handle.wake(); },
                                         .upkeep = std::move(charge)});
}

FileReader::FileReader(Handle& handle, ChargeRef charge) {
  const std::size_t buffers = handle.client.format.frame.buffers_per_frame();
  reader_ = subscribe(handle, buffers, std::move(charge));
  for (std::size_t i = 0; i < buffers; ++i) reader_->grant();
}

bool FileReader::ready() {
  if (within_frame()) return true;
  std::optional<camera::Delivery> delivery = reader_->take();
  if (!delivery) return false;
  reader_->grant();
  const std::span<const std::uint8_t> bytes = delivery->frame->bytes();
  const std::size_t size = bytes.size() / delivery->frame->format().buffers_per_frame();
  rest_ = {std::move(delivery->frame), bytes.subspan(delivery->buffer * size, size)};
  return true;
}

Piece FileReader::take(std::size_t size) {
  if (size >= rest_.bytes.size()) return std::exchange(rest_, {});
  return {rest_.frame, std::exchange(rest_.bytes, rest_.bytes.subspan(size)).first(size)};
}

FileWriter::FileWriter(const Client& client, std::unique_ptr<Inlet> inlet, ChargeRef charge)
    : client_(client),
      inlet_(std::move(inlet)),
      charge_(std::move(charge)),
      capacity_(std::max<std::size_t>(client.format.frame.frame_bytes(), client.format.sizes[0])) {
  const std::optional<FormatRequest>& asked = client.requested_format;
  const pixel::FrameFormat& format = client.format.frame;
  if (asked && !format.pixel_format().compressed && asked->size != format.size()) {
    misfit_ = asked->sizes[0] % capacity_;
  }
}

Outcome FileWriter::write(std::span<const std::uint8_t> bytes, bool continued) {
  // ffmpeg ignores S_FMT's reply. Its frames would be sheared for good, so stop it at the second.
  if (!continued && misfit_ != 0 && filled_ == misfit_) {
    if (!std::exchange(warned_, true)) {
      const pixel::Size asked = client_.requested_format->size;
      const pixel::Size size = client_.format.frame.size();
      log::warning("{} writes frames of {}x{}, which its format cannot have: scale them to {}x{}",
                   client_.process.name, asked.width, asked.height, size.width, size.height);
    }
    return {EINVAL, "the frames do not have the size that S_FMT returned"};
  }
  client_.format.frame.pixel_format().compressed ? write_compressed(bytes) : write_raw(bytes);
  if (filled_ == 0) misfit_ = 0;
  return success;
}

void FileWriter::write_raw(std::span<const std::uint8_t> bytes) {
  while (!bytes.empty()) {
    if (!frame_) frame_ = inlet_->acquire(capacity_);
    const std::size_t count = std::min(bytes.size(), capacity_ - filled_);
    std::ranges::copy(bytes.first(count), &frame_->memory()[filled_]);
    bytes = bytes.subspan(count);
    filled_ = (filled_ + count) % capacity_;
    if (filled_ == 0) inlet_->publish(std::move(frame_));
  }
}

void FileWriter::write_compressed(std::span<const std::uint8_t> bytes) {
  while (!bytes.empty()) {
    if (!frame_) frame_ = inlet_->acquire(capacity_);
    const pixel::JpegSplitter::Step step = splitter_.next(bytes);
    bytes = bytes.subspan(step.consumed);
    if (step.abandoned) {
      inlet_->producer().count_corrupt();
      filled_ = 0;
    }
    if (filled_ + step.bytes.size() <= capacity_) {
      std::ranges::copy(step.bytes, frame_->memory().subspan(filled_).begin());
    }
    filled_ = std::min(filled_ + step.bytes.size(), capacity_ + 1);
    if (!step.complete) continue;
    if (const std::size_t used = std::exchange(filled_, 0); used > capacity_) {
      log::debug("dropped a frame: it is larger than sizeimage");
      inlet_->producer().count_corrupt();
    } else if (inlet_->accept_compressed(*frame_, used)) {
      inlet_->publish(std::move(frame_));
    }
  }
}

}  // namespace cscam::v4l2
