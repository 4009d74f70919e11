// A node's MMAP buffers, in formats of one memory plane.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <vector>

#include "client/device.hpp"

namespace cscam::client {

/// A v4l2_buffer with accessors that work in both the single- and the multi-planar API. It is a
/// local variable around one ioctl.
class Buffer {
 public:
  explicit Buffer(const Device& device, std::uint32_t index = 0);
  Buffer(const Buffer&) = delete;
  Buffer& operator=(const Buffer&) = delete;

  v4l2_buffer* get() { return &buffer_; }
  std::size_t length() const { return multiplanar_ ? plane_.length : buffer_.length; }
  off_t offset() const { return multiplanar_ ? plane_.m.mem_offset : buffer_.m.offset; }
  std::span<const std::uint8_t> payload(std::span<const std::uint8_t> memory) const;

 private:
  v4l2_buffer buffer_;
  v4l2_plane plane_{};
  bool multiplanar_;
};

/// Requests up to `count` MMAP buffers from a device, and keeps them mapped. The device's owner
/// owns it too, uses it on the same thread, and must destroy it first. Errors are
/// std::runtime_error.
class MappedBuffers {
 public:
  MappedBuffers(const Device& device, std::uint32_t count);

  std::uint32_t size() const { return mappings_.size(); }
  std::span<std::uint8_t> at(std::uint32_t index) const;

  /// Queues a buffer with VIDIOC_QBUF. For output, all of its bytes count as used.
  void queue(std::uint32_t index) const;
  void start() const;

 private:
  struct Unmap {
    std::size_t length;
    void operator()(std::uint8_t* memory) const;
  };

  const Device& device_;
  std::vector<std::unique_ptr<std::uint8_t, Unmap>> mappings_;
};

}  // namespace cscam::client
