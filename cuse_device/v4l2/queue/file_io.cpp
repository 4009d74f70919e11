#include "v4l2/queue/file_io.hpp"

#include <algorithm>
#include <utility>

#include "system/bytes.hpp"
#include "system/log.hpp"
#include "v4l2/core/device.hpp"

namespace cscam::v4l2 {

std::unique_ptr<camera::Reader> subscribe(Handle& handle, std::size_t capacity, ChargeRef charge) {
  return handle.device.camera.subscribe(
      {.process = handle.client.process,
       .format = handle.client.format.frame,
       .intent = handle.client.format.intent,
       .quirk = handle.client.quirk ? handle.client.quirk->name : "",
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

FileWriter::FileWriter(const Client& client, std::unique_ptr<ProducerLink> inlet, ChargeRef charge)
    : client_(client),
      producer_link_(std::move(inlet)),
      charge_(std::move(charge)),
      capacity_(std::max<std::size_t>(client.format.frame.frame_bytes(), client.format.sizes[0])),
      doubted_(client.overruled) {}

FileWriter::~FileWriter() {
  if (doubted_ && filled_ != 0) producer_link_->warn_of_misfit();
}

// Whoever ignored S_FMT's reply, as ffmpeg does, writes frames that would show as noise. So after
// an unwelcome reply the first write() must be a frame of the format that was given.
bool FileWriter::misfits(std::size_t size, bool continued) const {
  const FormatRequest& asked = *client_.requested_format;
  const pixel::FrameFormat& given = client_.format.frame;
  const bool refused = asked.fourcc != given.pixel_format().fourcc;
  if (!continued && filled_ != 0) {
    // Small pieces are those of a stream that is cut anywhere, and say nothing.
    return refused || (writes_ == 1 && filled_ > capacity_ / 2);
  }
  const bool shrunk =
      asked.size.width > given.size().width || asked.size.height > given.size().height;
  return (refused || shrunk) && filled_ + size > capacity_;
}

Outcome FileWriter::write(std::span<const std::uint8_t> bytes, bool continued) {
  stopped_ = stopped_ || (doubted_ && misfits(bytes.size(), continued));
  if (stopped_) {
    producer_link_->warn_of_misfit();
    return {EINVAL, "the frames do not have the format that S_FMT returned"};
  }
  writes_ += !continued;
  if (filled_ + bytes.size() >= capacity_) doubted_ = false;
  client_.format.frame.pixel_format().compressed ? write_compressed(bytes) : write_raw(bytes);
  return success;
}

WriteTarget FileWriter::write_target() {
  if (stopped_ || client_.format.frame.pixel_format().compressed) return {};
  if (!frame_) frame_ = producer_link_->acquire(capacity_);
  return {frame_, frame_->memory().subspan(filled_)};
}

void FileWriter::write_raw(std::span<const std::uint8_t> bytes) {
  while (!bytes.empty()) {
    if (!frame_) frame_ = producer_link_->acquire(capacity_);
    const std::size_t count = std::min(bytes.size(), capacity_ - filled_);
    const std::span<std::uint8_t> place = frame_->memory().subspan(filled_);
    if (bytes.data() != place.data()) copy_bytes(bytes.first(count), place);
    bytes = bytes.subspan(count);
    filled_ = (filled_ + count) % capacity_;
    if (filled_ == 0) producer_link_->publish(std::move(frame_));
  }
}

void FileWriter::write_compressed(std::span<const std::uint8_t> bytes) {
  while (!bytes.empty()) {
    if (!frame_) frame_ = producer_link_->acquire(capacity_);
    const pixel::JpegSplitter::Step step = splitter_.next(bytes);
    bytes = bytes.subspan(step.consumed);
    if (step.abandoned) {
      producer_link_->producer().count_corrupt();
      filled_ = 0;
    }
    if (filled_ + step.bytes.size() <= capacity_) {
      copy_bytes(step.bytes, frame_->memory().subspan(filled_));
    }
    filled_ = std::min(filled_ + step.bytes.size(), capacity_ + 1);
    if (!step.complete) continue;
    if (const std::size_t used = std::exchange(filled_, 0); used > capacity_) {
      log::debug("dropped a frame: it is larger than sizeimage");
      producer_link_->producer().count_corrupt();
    } else if (producer_link_->accept_compressed(*frame_, used)) {
      producer_link_->publish(std::move(frame_));
    }
  }
}

}  // namespace cscam::v4l2
