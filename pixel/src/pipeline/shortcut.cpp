#include "pipeline/shortcut.hpp"

#include <fmt/format.h>
#include <hwy/cache_control.h>
#include <libyuv/convert.h>
#include <libyuv/convert_argb.h>
#include <libyuv/convert_from.h>
#include <libyuv/convert_from_argb.h>
#include <libyuv/planar_functions.h>

#include <algorithm>
#include <cstring>
#include <tuple>
#include <utility>

#include "kernels/repack.hpp"

namespace cscam::pixel {
namespace {

/// libyuv takes a pointer and a stride for each plane.
template <std::size_t Planes, class Byte>
auto arguments(const FieldRows<Byte>& field) {
  if constexpr (Planes == 0) {
    return std::tuple<>();
  } else {
    const PlaneRows<Byte>& last = field[Planes - 1];
    return std::tuple_cat(arguments<Planes - 1>(field),
                          std::tuple(last.first, static_cast<int>(last.stride)));
  }
}

template <auto Function, std::size_t SourcePlanes, std::size_t TargetPlanes>
void call(const SourceField& source, const TargetField& target, int width, int height) {
  std::apply(Function, std::tuple_cat(arguments<SourcePlanes>(source),
                                      arguments<TargetPlanes>(target), std::tuple(width, height)));
}

/// Memory limits this conversion. Non-temporal stores spare it from reading the target first.
void stream_yuyv_to_nv12(const SourceField& source, const TargetField& target, int width,
                         int height) {
  const auto is_aligned = [](const PlaneRows<std::uint8_t>& plane) {
    constexpr std::size_t unit = PrefetchRange::cache_line;
    return reinterpret_cast<std::uintptr_t>(plane.first) % unit == 0 && plane.stride % unit == 0;
  };
  if (!is_aligned(target[0]) || !is_aligned(target[1]))
    return call<libyuv::YUY2ToNV12, 1, 2>(source, target, width, height);
  const auto kernel = repack_kernels().stream_yuyv_to_nv12;
  for (int line = 0; line < height; line += 2) {
    kernel({.from = {source[0][line], source[0][line + 1]},
            .next = source[0][std::min(line + 2, height - 2)],
            .luma = {target[0][line], target[0][line + 1]},
            .chroma = target[1][line / 2]},
           width);
  }
  hwy::FlushStream();
}

struct ShortcutRow {
  Fourcc source;
  Fourcc target;
  Shortcut::Function function;
  std::uint32_t width_multiple = 1;
  std::size_t least_pixels = 0;
};

// libyuv names the order in a register: its RGB24 is BGR3, its RAW is RGB3 and its ARGB is AR24.
// None of these allocates, and each is at least as quick as our fused kernel.
constexpr ShortcutRow entries[] = {
    // A smaller frame may still be in the cache when it is next read, so it is not streamed.
    {fourcc("YUYV"), fourcc("NV12"), stream_yuyv_to_nv12, PrefetchRange::cache_line,
     std::size_t{1920} * 1080},
    // At other widths, version 1857 gets the last chroma samples wrong.
    {fourcc("YUYV"), fourcc("NV12"), call<libyuv::YUY2ToNV12, 1, 2>, 32},
    {fourcc("YU12"), fourcc("YUYV"), call<libyuv::I420ToYUY2, 3, 1>},
    {fourcc("YU12"), fourcc("UYVY"), call<libyuv::I420ToUYVY, 3, 1>},
    {fourcc("422P"), fourcc("YUYV"), call<libyuv::I422ToYUY2, 3, 1>},
    {fourcc("422P"), fourcc("UYVY"), call<libyuv::I422ToUYVY, 3, 1>},
    {fourcc("YU12"), fourcc("NV12"), call<libyuv::I420ToNV12, 3, 2>},
    {fourcc("YU12"), fourcc("NV21"), call<libyuv::I420ToNV21, 3, 2>},
    {fourcc("NV12"), fourcc("YU12"), call<libyuv::NV12ToI420, 2, 3>},
    {fourcc("NV21"), fourcc("YU12"), call<libyuv::NV21ToI420, 2, 3>},
    {fourcc("NV12"), fourcc("NV21"), call<libyuv::NV21ToNV12, 2, 2>},
    {fourcc("NV21"), fourcc("NV12"), call<libyuv::NV21ToNV12, 2, 2>},
    {fourcc("AR24"), fourcc("AB24"), call<libyuv::ARGBToABGR, 1, 1>},
    {fourcc("AB24"), fourcc("AR24"), call<libyuv::ARGBToABGR, 1, 1>},
    {fourcc("RGB3"), fourcc("BGR3"), call<libyuv::RAWToRGB24, 1, 1>},
    {fourcc("BGR3"), fourcc("RGB3"), call<libyuv::RAWToRGB24, 1, 1>},
    {fourcc("RGB3"), fourcc("AR24"), call<libyuv::RAWToARGB, 1, 1>},
    {fourcc("RGB3"), fourcc("XR24"), call<libyuv::RAWToARGB, 1, 1>},
    {fourcc("BGR3"), fourcc("AR24"), call<libyuv::RGB24ToARGB, 1, 1>},
    {fourcc("BGR3"), fourcc("XR24"), call<libyuv::RGB24ToARGB, 1, 1>},
    {fourcc("AR24"), fourcc("RGB3"), call<libyuv::ARGBToRAW, 1, 1>},
    {fourcc("XR24"), fourcc("RGB3"), call<libyuv::ARGBToRAW, 1, 1>},
    {fourcc("AR24"), fourcc("BGR3"), call<libyuv::ARGBToRGB24, 1, 1>},
    {fourcc("XR24"), fourcc("BGR3"), call<libyuv::ARGBToRGB24, 1, 1>},
};

bool swaps_planes(const PixelFormat& format) {
  return format.layout->components[1].plane == 2;
}

/// Whether the two are the same but for where their planes lie.
bool alike(const PixelFormat& one, const PixelFormat& other) {
  SampleLayout layout = *one.layout;
  if (swaps_planes(one) != swaps_planes(other)) {
    std::swap(layout.components[1], layout.components[2]);
  }
  return layout == *other.layout && one.model == other.model &&
         one.subsampling.horizontal == other.subsampling.horizontal &&
         one.subsampling.vertical == other.subsampling.vertical;
}

template <class Byte>
FieldRows<Byte> from_line(const PixelFormat& format, FieldRows<Byte> field, std::size_t line) {
  for (std::size_t plane = 0; plane < format.layout->planes; ++plane) {
    field[plane].first = field[plane][plane_rows(format, plane, line)];
  }
  if (swaps_planes(format)) std::swap(field[1], field[2]);
  return field;
}

void copy_rows(PlaneRows<const std::uint8_t> from, PlaneRows<std::uint8_t> to, std::size_t bytes,
               std::size_t rows) {
  if (from.stride == bytes && to.stride == bytes) bytes *= std::exchange(rows, 1);
  for (std::size_t row = 0; row < rows; ++row) std::memcpy(to[row], from[row], bytes);
}

}  // namespace

std::optional<Shortcut> Shortcut::find(const FrameFormat& source, const FrameFormat& target) {
  if (alike(source.pixel_format(), target.pixel_format())) return Shortcut(source, target, nullptr);
  const auto [width, height] = source.size();
  for (const ShortcutRow& entry : entries) {
    if (width % entry.width_multiple == 0 && std::size_t{width} * height >= entry.least_pixels &&
        alike(source.pixel_format(), *find_format(entry.source)) &&
        alike(target.pixel_format(), *find_format(entry.target))) {
      return Shortcut(source, target, entry.function);
    }
  }
  return std::nullopt;
}

std::string Shortcut::description() const {
  if (function_ == nullptr) return "copy";
  return fmt::format("repack {} to {}{}", to_string(source_->fourcc), to_string(target_->fourcc),
                     function_ == stream_yuyv_to_nv12 ? "" : " with libyuv");
}

void Shortcut::run(const SourceField& source, const TargetField& target, std::size_t first,
                   std::size_t count) const {
  const SourceField from = from_line(*source_, source, first);
  const TargetField to = from_line(*target_, target, first);
  if (function_ != nullptr) {
    return function_(from, to, static_cast<int>(width_), static_cast<int>(count));
  }
  for (std::size_t plane = 0; plane < source_->layout->planes; ++plane) {
    copy_rows(from[plane], to[plane], row_bytes(*source_, plane, width_),
              plane_rows(*source_, plane, count));
  }
}

}  // namespace cscam::pixel
