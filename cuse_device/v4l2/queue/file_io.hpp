// The read() and write() I/O method. Both classes are used under the device's mutex.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>

#include "cscam/pixel/jpeg.hpp"
#include "v4l2/camera/producer_link.hpp"
#include "v4l2/core/handle.hpp"

namespace cscam::v4l2 {

/// Subscribes a handle's client to the camera.
std::unique_ptr<camera::Reader> subscribe(Handle& handle, std::size_t capacity, ChargeRef charge);

class FileReader {
 public:
  FileReader(Handle& handle, ChargeRef charge);

  bool within_frame() const { return !rest_.bytes.empty(); }
  bool ready();
  /// At most `size` bytes of the frame that is `ready`.
  Piece take(std::size_t size);

  camera::Reader& reader() { return *reader_; }

 private:
  std::unique_ptr<camera::Reader> reader_;
  Piece rest_;
};

/// Gathers frames from a stream of bytes. One that is cut short by close() is never shown.
class FileWriter {
 public:
  FileWriter(const Client& client, std::unique_ptr<ProducerLink> inlet, ChargeRef charge);
  ~FileWriter();

  Outcome write(std::span<const std::uint8_t> bytes, bool continued);
  WriteTarget write_target();

  ProducerLink& inlet() { return *producer_link_; }

 private:
  bool misfits(std::size_t size, bool continued) const;
  void write_raw(std::span<const std::uint8_t> bytes);
  void write_compressed(std::span<const std::uint8_t> bytes);

  const Client& client_;
  const std::unique_ptr<ProducerLink> producer_link_;
  const ChargeRef charge_;
  const std::size_t capacity_;
  /// It was overruled, and has yet to write a whole frame.
  bool doubted_;
  bool stopped_ = false;
  std::size_t writes_ = 0;

  std::shared_ptr<camera::Frame> frame_;
  /// Beyond the capacity if a compressed frame has outgrown it.
  std::size_t filled_ = 0;
  pixel::JpegSplitter splitter_;
};

}  // namespace cscam::v4l2
