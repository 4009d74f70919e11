// The read() and write() I/O method. The device's mutex guards everything here.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string_view>

#include "camera/camera.hpp"
#include "cscam/pixel/jpeg.hpp"
#include "v4l2/base/outcome.hpp"
#include "v4l2/format/negotiation.hpp"
#include "v4l2/queue/frame_allocator.hpp"
#include "v4l2/queue/odd_luma_plane.hpp"

namespace cscam::v4l2 {

/// Cuts the camera's frames into the pieces that read() asks for. A Client owns it.
class FileReader {
 public:
  /// `buffers` is the number of deliveries in one frame: 2 for V4L2_FIELD_ALTERNATE, otherwise 1.
  FileReader(std::unique_ptr<camera::Reader> reader, std::size_t buffers);

  /// Takes the next frame from the camera, if there is one and the last has been read to its end.
  void advance();
  /// Whether it holds bytes that have not been read.
  bool has_data() const { return !rest_.bytes.empty(); }
  /// Returns at most `size` bytes of the current frame. Needs `has_data()`.
  ReadResult take(std::size_t size);
  /// Whether the stream has ended, and all of it has been read.
  bool ended() const { return reader_ && !has_data() && reader_->ended(); }
  /// The camera has been unplugged, so no frame will come any more.
  void disconnect() { reader_.reset(); }

  void set_interval(std::optional<camera::Interval> interval) { reader_->set_interval(interval); }

 private:
  std::unique_ptr<camera::Reader> reader_;
  ReadResult rest_;
  /// The generation of the frame in `rest_`, until its first byte is read.
  std::optional<camera::Generation> unread_;
};

/// Receives the frames that a FileWriter has assembled.
class FrameSink : public FrameAllocator {
 public:
  using FrameAllocator::FrameAllocator;

  virtual void publish(camera::FrameRef frame) = 0;
  /// Counts a frame that had to be dropped.
  /// Publishes the last frame again. Returns false if there is none.
  virtual bool repeat() = 0;
  virtual void count_corrupt() = 0;
  virtual void count_drops(std::uint32_t count) = 0;
  /// Logs a mistake of the producer's. `predicate` follows the producer's name.
  virtual void warn(std::string_view predicate) = 0;
  virtual void set_interval(std::optional<camera::Interval> interval) = 0;
};

/// Assembles frames from the bytes of write(). A frame that is cut short by close() is never shown.
/// A Client owns it.
class FileWriter {
 public:
  FileWriter(const ClientFormatState& client, std::unique_ptr<FrameSink> sink, ChargeRef charge);
  ~FileWriter();

  Outcome write(std::span<const std::uint8_t> bytes, bool continued);
  WriteTarget write_target();

  void set_interval(std::optional<camera::Interval> interval) { sink_->set_interval(interval); }

 private:
  bool has_wrong_size(std::size_t size, bool continued) const;
  bool refuse_media_file(std::span<const std::uint8_t> bytes);
  void write_raw(std::span<const std::uint8_t> bytes);
  void write_compressed(std::span<const std::uint8_t> bytes);

  const ClientFormatState& client_;
  const std::unique_ptr<FrameSink> sink_;
  const ChargeRef charge_;
  const std::size_t capacity_;
  const std::optional<OddLumaPlane> odd_plane_ = OddLumaPlane::of(client_);
  /// The bytes of each raw frame that the client writes. It is less than the capacity if the client
  /// keeps to an odd size that S_FMT has rounded up.
  std::size_t frame_bytes_ = capacity_;
  /// S_FMT changed the client's request, and the client has not written a whole frame yet.
  bool checking_first_frame_;
  bool stopped_ = false;
  std::size_t writes_ = 0;

  std::shared_ptr<camera::Frame> frame_;
  /// The bytes of the current frame so far. It exceeds the capacity if a compressed frame is too
  /// large.
  std::size_t filled_ = 0;
  pixel::JpegSplitter splitter_;
};

}  // namespace cscam::v4l2
