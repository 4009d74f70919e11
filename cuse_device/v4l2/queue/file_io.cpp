#include "v4l2/queue/file_io.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "cscam/pixel/spec.hpp"
#include "filetype/filetype.hpp"
#include "system/bytes.hpp"
#include "system/log.hpp"

namespace cscam::v4l2 {

FileReader::FileReader(std::unique_ptr<camera::Reader> reader, std::size_t buffers)
    : reader_(std::move(reader)) {
  for (std::size_t i = 0; i < buffers; ++i) reader_->queue_buffer();
}

void FileReader::advance() {
  while (reader_ && (!has_data() || (unread_ && unread_ != reader_->generation()))) {
    rest_ = {};
    std::optional<camera::Delivery> delivery = reader_->dequeue();
    if (!delivery) return;
    reader_->queue_buffer();
    const std::span<const std::uint8_t> bytes = delivery->frame->bytes();
    const std::size_t size = bytes.size() / delivery->frame->format().buffers_per_frame();
    rest_ = {std::move(delivery->frame), bytes.subspan(delivery->buffer * size, size)};
    unread_ = delivery->generation;
  }
}

ReadResult FileReader::take(std::size_t size) {
  unread_.reset();
  if (size >= rest_.bytes.size()) return std::exchange(rest_, {});
  return {rest_.frame, std::exchange(rest_.bytes, rest_.bytes.subspan(size)).first(size)};
}

FileWriter::FileWriter(const ClientFormatState& client, std::unique_ptr<FrameSink> sink,
                       ChargeRef charge)
    : client_(client),
      sink_(std::move(sink)),
      charge_(std::move(charge)),
      capacity_(std::max<std::size_t>(client.format.frame.frame_bytes(), client.format.sizes[0])),
      checking_first_frame_(client.format_was_adjusted) {}

FileWriter::~FileWriter() {
  if (checking_first_frame_ && filled_ != 0) sink_->warn_of_wrong_format();
  const pixel::FrameFormat& format = client_.format.frame;
  if (filled_ == 0 || client_.requested_format || format.pixel_format().compressed) return;
  sink_->warn(fmt::format(
      "has set no format, and has not written whole frames of {}x{} {}: to play a file or a "
      "stream, use `cscam feed FILE` or pipe it into `cscam feed -`",
      format.size().width, format.size().height, pixel::to_string(format.pixel_format().fourcc)));
}

bool FileWriter::refuse_media_file(std::span<const std::uint8_t> bytes) {
  const auto type =
      filetype::by_content({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
  if (!type || !type->is_media()) return false;
  // The short signatures of images are also those of frames in one colour.
  const bool is_file =
      type->kind == filetype::Kind::jpeg
          ? pixel::jpeg_size(bytes) && !client_.format.frame.pixel_format().compressed
          : type->certain || !type->is_image();
  if (!is_file) return false;
  sink_->warn(
      fmt::format("writes {} to the input node, which takes frames: to play a file or a stream, "
                  "use `cscam feed FILE` or pipe it into `cscam feed -`",
                  type->name));
  return true;
}

// A producer that ignores S_FMT's reply, as ffmpeg does, writes frames that would show as noise. So
// if S_FMT changed the request, the first write() must be one frame of the returned format.
bool FileWriter::has_wrong_size(std::size_t size, bool continued) const {
  const FormatRequest& asked = *client_.requested_format;
  const pixel::FrameFormat& given = client_.format.frame;
  const bool refused = asked.fourcc != given.pixel_format().fourcc;
  if (!continued && filled_ != 0) {
    // A second write() continues the first frame. If the first write() was small, the producer
    // sends a byte stream in arbitrary pieces, and their size proves nothing.
    return refused || (writes_ == 1 && filled_ > capacity_ / 2);
  }
  const bool shrunk =
      asked.size.width > given.size().width || asked.size.height > given.size().height;
  return (refused || shrunk) && filled_ + size > capacity_;
}

Outcome FileWriter::write(std::span<const std::uint8_t> bytes, bool continued) {
  stopped_ = stopped_ || (writes_ == 0 && refuse_media_file(bytes));
  stopped_ = stopped_ || (checking_first_frame_ && has_wrong_size(bytes.size(), continued));
  if (stopped_) {
    sink_->warn_of_wrong_format();
    return {EINVAL, "the frames do not have the format that S_FMT returned"};
  }
  writes_ += !continued;
  if (odd_plane_ && checking_first_frame_ && writes_ == 1 &&
      filled_ + bytes.size() == capacity_ - odd_plane_->missing_bytes())
    frame_bytes_ = filled_ + bytes.size();
  if (filled_ + bytes.size() >= frame_bytes_) checking_first_frame_ = false;
  if (client_.format.frame.pixel_format().compressed) {
    write_compressed(bytes);
  } else {
    write_raw(bytes);
  }
  return success;
}

WriteTarget FileWriter::write_target() {
  if (stopped_ || client_.format.frame.pixel_format().compressed) return {};
  if (!frame_) frame_ = sink_->acquire(capacity_);
  return {frame_, frame_->memory().subspan(filled_, frame_bytes_ - filled_)};
}

void FileWriter::write_raw(std::span<const std::uint8_t> bytes) {
  while (!bytes.empty()) {
    if (!frame_) frame_ = sink_->acquire(capacity_);
    const std::size_t count = std::min(bytes.size(), frame_bytes_ - filled_);
    const std::span<std::uint8_t> place = frame_->memory().subspan(filled_);
    if (bytes.data() != place.data()) copy_bytes(bytes.first(count), place);
    bytes = bytes.subspan(count);
    filled_ = (filled_ + count) % frame_bytes_;
    if (filled_ != 0) continue;
    if (odd_plane_ && frame_bytes_ != capacity_) odd_plane_->pad(frame_->memory().first(capacity_));
    sink_->publish(std::move(frame_));
  }
}

void FileWriter::write_compressed(std::span<const std::uint8_t> bytes) {
  while (!bytes.empty()) {
    if (!frame_) frame_ = sink_->acquire(capacity_);
    const pixel::JpegSplitter::Step step = splitter_.next(bytes);
    bytes = bytes.subspan(step.consumed);
    if (step.abandoned) {
      sink_->count_corrupt();
      filled_ = 0;
    }
    if (filled_ + step.bytes.size() <= capacity_) {
      copy_bytes(step.bytes, frame_->memory().subspan(filled_));
    }
    filled_ = std::min(filled_ + step.bytes.size(), capacity_ + 1);
    if (!step.complete) continue;
    if (const std::size_t used = std::exchange(filled_, 0); used > capacity_) {
      log::debug("dropped a frame: it is larger than sizeimage");
      sink_->count_corrupt();
    } else if (sink_->accept_compressed(*frame_, used)) {
      sink_->publish(std::move(frame_));
    }
  }
}

}  // namespace cscam::v4l2
