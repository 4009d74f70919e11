// What a well-behaved single-planar client does, for tests that are about something else.
#pragma once

#include <doctest/doctest.h>

#include <chrono>
#include <thread>

#include "rig.hpp"

namespace cscam::test {

inline v4l2_pix_format pix(std::uint32_t fourcc, std::uint32_t width = 64,
                           std::uint32_t height = 48) {
  return {.width = width, .height = height, .pixelformat = fourcc, .priv = V4L2_PIX_FMT_PRIV_MAGIC};
}

struct Colorimetry {
  std::uint32_t colorspace = 0;
  std::uint32_t transfer = 0;
  std::uint32_t encoding = 0;
  std::uint32_t quantization = 0;

  bool operator==(const Colorimetry&) const = default;
};

inline constexpr Colorimetry webcam{V4L2_COLORSPACE_SRGB, V4L2_XFER_FUNC_SRGB, V4L2_YCBCR_ENC_601,
                                    V4L2_QUANTIZATION_LIM_RANGE};
inline constexpr Colorimetry hd_full{V4L2_COLORSPACE_REC709, V4L2_XFER_FUNC_709, V4L2_YCBCR_ENC_709,
                                     V4L2_QUANTIZATION_FULL_RANGE};

inline Colorimetry colorimetry_of(const v4l2_pix_format& format) {
  return {format.colorspace, format.xfer_func, format.ycbcr_enc, format.quantization};
}

inline v4l2_pix_format with_colorimetry(v4l2_pix_format format, const Colorimetry& colorimetry) {
  format.colorspace = colorimetry.colorspace;
  format.xfer_func = colorimetry.transfer;
  format.ycbcr_enc = colorimetry.encoding;
  format.quantization = colorimetry.quantization;
  return format;
}

inline v4l2_pix_format with_csc(v4l2_pix_format format, const Colorimetry& colorimetry = {}) {
  format.flags |= V4L2_PIX_FMT_FLAG_SET_CSC;
  return with_colorimetry(format, colorimetry);
}

inline v4l2_pix_format negotiate(File& file, std::uint32_t code, const v4l2_pix_format& wanted) {
  v4l2_format format{.type = file.type, .fmt = {.pix = wanted}};
  REQUIRE(file.ioctl(code, format) == 0);
  return format.fmt.pix;
}

inline v4l2_pix_format get(File& file) {
  return negotiate(file, VIDIOC_G_FMT, {});
}
inline v4l2_pix_format attempt(File& file, const v4l2_pix_format& wanted) {
  return negotiate(file, VIDIOC_TRY_FMT, wanted);
}
inline v4l2_pix_format set(File& file, const v4l2_pix_format& wanted) {
  return negotiate(file, VIDIOC_S_FMT, wanted);
}

inline v4l2_requestbuffers buffers(const File& file, std::uint32_t count,
                                   std::uint32_t memory = V4L2_MEMORY_MMAP) {
  return {.count = count, .type = file.type, .memory = memory};
}

inline v4l2_buffer buffer(const File& file, std::uint32_t index = 0) {
  return {.index = index, .type = file.type, .memory = V4L2_MEMORY_MMAP};
}

inline int switch_stream(File& file, std::uint32_t code) {
  return file.ioctl(code, std::uint32_t{file.type});
}

/// Allocates MMAP buffers, queues the first `queued`, and starts.
inline void start(File& file, std::uint32_t count, std::uint32_t queued) {
  REQUIRE(file.ioctl(VIDIOC_REQBUFS, buffers(file, count)) == 0);
  for (std::uint32_t i = 0; i < queued; ++i) REQUIRE(file.ioctl(VIDIOC_QBUF, buffer(file, i)) == 0);
  REQUIRE(switch_stream(file, VIDIOC_STREAMON) == 0);
}

inline v4l2_buffer dequeue(File& file) {
  v4l2_buffer result = buffer(file);
  REQUIRE(file.ioctl(VIDIOC_DQBUF, result) == 0);
  return result;
}

inline Bytes& contents(File& file, v4l2_buffer described) {
  return file.memory.regions.at(described.m.offset);
}

inline void write(File& file, const Bytes& bytes) {
  REQUIRE(file.handle->write(bytes, false).error == 0);
}

/// A producer of flat YUYV frames that has written one.
struct Producer : File {
  explicit Producer(Rig& rig, const v4l2_pix_format& wanted = pix(V4L2_PIX_FMT_YUYV))
      : File(rig, Role::input), format(set(*this, wanted)) {
    show(100);
  }

  void show(std::uint8_t value) { write(*this, Bytes(format.sizeimage, value)); }

  const v4l2_pix_format format;
};

/// Whether `condition` comes true. The limit only keeps a failing test from hanging.
template <class Condition>
bool eventually(const Condition& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds{20};
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds{1});
  }
  return true;
}

}  // namespace cscam::test
