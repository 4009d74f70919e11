// A frame's whole description: pixel format, size, field order, strides and colorimetry.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "cscam/pixel/colorimetry.hpp"
#include "cscam/pixel/format.hpp"

namespace cscam::pixel {

inline constexpr std::size_t max_planes = 3;

struct Size {
  std::uint32_t width = 0;
  std::uint32_t height = 0;

  bool operator==(const Size&) const = default;
};

/// Within these bounds no plane's size overflows 32 bits.
inline constexpr Size largest_size{16384, 16384};
inline constexpr std::uint32_t largest_stride = 65536;

/// V4L2's values. With `top`, `bottom` and `alternate` the height counts one field's lines.
enum class Field : std::uint8_t {
  none = 1,
  top = 2,
  bottom = 3,
  interlaced = 4,
  sequential_tb = 5,
  sequential_bt = 6,
  alternate = 7,
  interlaced_tb = 8,
  interlaced_bt = 9,
};

/// Bytes from one line to the next in each memory plane.
using Strides = std::array<std::uint32_t, max_planes>;

/// What a v4l2_pix_format describes, as an immutable value that threads may share. It is always
/// valid, because the constructor adjusts its arguments, as VIDIOC_TRY_FMT does.
class CSCAM_PIXEL_API FrameFormat {
 public:
  /// The size is kept within 1 x 1, `largest_size` and the width of `largest_stride`, and rounded
  /// up to the subsampling, for each field where a buffer holds two. A stride that is 0 or too
  /// small becomes the minimum; a larger one is rounded up to suit the subsampling and kept within
  /// `largest_stride`. A compressed format has no stride and is progressive. Colorimetry is
  /// adjusted as by `resolve_source`.
  FrameFormat(const PixelFormat& format, Size size, const Colorimetry& colorimetry,
              Field field = Field::none, const Strides& strides = {});

  const PixelFormat& pixel_format() const { return *format_; }
  Size size() const { return size_; }
  const Colorimetry& colorimetry() const { return colorimetry_; }
  Field field() const { return field_; }
  const Strides& strides() const { return strides_; }

  /// The size of the picture shown: twice the height where a buffer holds a single field.
  Size picture_size() const;
  bool padded() const;

  std::size_t plane_count() const { return format_->memory_planes; }
  /// V4L2's `sizeimage`; the worst case for a compressed format.
  std::size_t plane_bytes(std::size_t plane) const;
  /// All planes of one buffer.
  std::size_t buffer_bytes() const;
  /// 2 for `alternate`, whose frame is a top field's buffer and then a bottom field's; else 1.
  std::size_t buffers_per_frame() const { return field_ == Field::alternate ? 2 : 1; }
  std::size_t frame_bytes() const { return buffer_bytes() * buffers_per_frame(); }

  bool operator==(const FrameFormat&) const = default;

 private:
  const PixelFormat* format_;
  Size size_;
  Colorimetry colorimetry_;
  Field field_;
  Strides strides_;
};

/// A frame's memory, as `planes[buffer][plane]`. It needs no alignment and no spare bytes.
template <class Byte>
struct BasicFrameView {
  std::array<std::array<std::span<Byte>, max_planes>, 2> planes;
};
using FrameView = BasicFrameView<std::uint8_t>;
using ConstFrameView = BasicFrameView<const std::uint8_t>;

/// Makes a view of a frame whose planes and buffers are contiguous. A raw frame must have
/// `frame_bytes()` bytes; a compressed one may have any length.
template <class Byte>
BasicFrameView<Byte> view_of(const FrameFormat& format, std::span<Byte> frame) {
  BasicFrameView<Byte> view;
  if (format.pixel_format().compressed) {
    view.planes[0][0] = frame;
    return view;
  }
  for (std::size_t buffer = 0; buffer < format.buffers_per_frame(); ++buffer) {
    for (std::size_t plane = 0; plane < format.plane_count(); ++plane) {
      view.planes[buffer][plane] = frame.first(format.plane_bytes(plane));
      frame = frame.subspan(format.plane_bytes(plane));
    }
  }
  return view;
}

}  // namespace cscam::pixel
