#include "pipeline/rotator.hpp"

#include <libyuv/rotate.h>
#include <libyuv/rotate_argb.h>

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace cscam::pixel {
namespace {

constexpr const char* too_large = "the picture is too large to be turned on its side";

/// Its width and height count words: a pixel's samples in this plane.
struct PlaneRotation {
  PlaneRows<const std::uint8_t> from;
  PlaneRows<std::uint8_t> to;
  std::size_t width;
  std::size_t height;
  bool clockwise;
};

/// For the sizes of word that libyuv lacks, or needs aligned. In strips, whose rows stay cached.
template <std::size_t Bytes>
void rotate_words(const PlaneRotation& job) {
  constexpr std::size_t strip = 32;
  for (std::size_t first = 0; first < job.height; first += strip) {
    for (std::size_t x = 0; x < job.width; ++x) {
      std::uint8_t* const row = job.to[job.clockwise ? x : job.width - 1 - x];
      for (std::size_t y = first; y < std::min(first + strip, job.height); ++y)
        std::memcpy(row + Bytes * (job.clockwise ? job.height - 1 - y : y), job.from[y] + Bytes * x,
                    Bytes);
    }
  }
}

template <auto Function>
void rotate_by_libyuv(const PlaneRotation& job) {
  Function(job.from.first, static_cast<int>(job.from.stride), job.to.first,
           static_cast<int>(job.to.stride), static_cast<int>(job.width),
           static_cast<int>(job.height), job.clockwise ? libyuv::kRotate90 : libyuv::kRotate270);
}

void rotate_plane(const PlaneRotation& job, std::size_t word_bytes) {
  switch (word_bytes) {
    case 1:
      return rotate_by_libyuv<libyuv::RotatePlane>(job);
    case 2:
      return rotate_words<2>(job);
    case 3:
      return rotate_words<3>(job);
    case 4:
      return job.from.stride % 4 == 0 ? rotate_by_libyuv<libyuv::ARGBRotate>(job)
                                      : rotate_words<4>(job);
    case 6:
      return rotate_words<6>(job);
    default:
      return rotate_words<8>(job);
  }
}

const PixelFormat& turnable_layout(const PixelFormat& format) {
  const bool deep = format.depth > 8;
  if (format.layout->bayer) return *find_format(deep ? fourcc("RGB6") : fourcc("XR24"));
  if (format.subsampling.horizontal == format.subsampling.vertical) return format;
  return *find_format(deep ? fourcc("Y312") : fourcc("YM24"));
}

}  // namespace

FrameFormat Rotator::rotatable(const FrameFormat& format) {
  const PixelFormat& layout = turnable_layout(format.pixel_format());
  if (&layout == &format.pixel_format() && format.field() == Field::none) return format;
  const FrameFormat result{layout, format.picture_size(), format.colorimetry()};
  if (result.size() != format.picture_size()) throw std::invalid_argument(too_large);
  return result;
}

Rotator::Rotator(const FrameFormat& source, Rotation rotation)
    : rotation_(rotation),
      format_(source.pixel_format(), rotated(source.size(), rotation), source.colorimetry()),
      result_(format_.frame_bytes()) {
  if (format_.size() != rotated(source.size(), rotation)) throw std::invalid_argument(too_large);
}

ConstFrameView Rotator::run(const SourceField& source) {
  const PixelFormat& format = format_.pixel_format();
  const TargetField target =
      field_rows(format_, view_of<std::uint8_t>(format_, result_), Parity::top);
  for (std::size_t plane = 0; plane < format.layout->planes; ++plane) {
    // The format's blocks are square.
    const std::size_t width = plane_rows(format, plane, format_.size().height);
    const std::size_t height = plane_rows(format, plane, format_.size().width);
    rotate_plane({source[plane], target[plane], width, height, rotation_ == Rotation::quarter},
                 format.layout->components[first_channel(format, plane)].step);
  }
  return view_of<const std::uint8_t>(format_, result_);
}

}  // namespace cscam::pixel
