#include "reference/layout.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace cscam::reference {
namespace {

struct PlaneShape {
  std::size_t offset;
  std::size_t stride;
  /// In one buffer.
  int lines;
  /// Repeats of the plane's words in a line.
  int groups;
};

struct BufferShape {
  std::vector<PlaneShape> planes;
  std::size_t bytes = 0;
};

BufferShape shape_of(const Format& format) {
  const Layout& layout = layout_of(format);
  BufferShape shape;
  std::size_t first_line_bytes = 0;
  for (const Layout::Plane& plane : layout.planes) {
    const std::size_t index = shape.planes.size();
    const bool packed_ycbcr = layout.planes.size() == 1 && layout.model == Model::ycbcr;
    const bool whole_blocks =
        index > 0 || packed_ycbcr || layout.width_multiple != layout.block_width;
    const int groups = format.width / (whole_blocks ? layout.width_multiple : 1);
    std::size_t line_bytes = 0;
    for (const Layout::Word& word : plane) line_bytes += std::size_t{1} * word.bytes * groups;
    if (index == 0) first_line_bytes = line_bytes;
    const std::size_t stride = index == 0 || layout.separate_buffers
                                   ? std::max<std::size_t>(format.bytesperline[index], line_bytes)
                                   : shape.planes[0].stride * line_bytes / first_line_bytes;
    const int lines = format.height / (index > 0 ? layout.block_height : 1);
    shape.planes.push_back({shape.bytes, stride, lines, groups});
    shape.bytes += stride * lines;
  }
  return shape;
}

/// Where line `y` of a plane starts, counting lines as they are woven in the picture.
std::size_t line_offset(const Format& format, const BufferShape& buffer, const PlaneShape& plane,
                        int y) {
  const int parity = y % 2;
  if (format.field == V4L2_FIELD_ALTERNATE) {
    return parity * buffer.bytes + plane.offset + y / 2 * plane.stride;
  }
  if (format.field == V4L2_FIELD_SEQ_TB) y = y / 2 + parity * plane.lines / 2;
  if (format.field == V4L2_FIELD_SEQ_BT) y = y / 2 + (1 - parity) * plane.lines / 2;
  return plane.offset + y * plane.stride;
}

int buffer_count(const Format& format) {
  return format.field == V4L2_FIELD_ALTERNATE ? 2 : 1;
}

/// Calls `visit(word, offset, y, columns)` for each word in turn. `columns` counts the samples of
/// each channel in the line so far, and is the visitor's to advance.
template <class Visit>
void for_each_word(const Format& format, Visit visit) {
  const Layout& layout = layout_of(format);
  const BufferShape buffer = shape_of(format);
  for (std::size_t index = 0; index < layout.planes.size(); ++index) {
    const PlaneShape& plane = buffer.planes[index];
    for (int y = 0; y < plane.lines * buffer_count(format); ++y) {
      std::size_t offset = line_offset(format, buffer, plane, y);
      std::array<int, 4> columns{};
      for (int group = 0; group < plane.groups; ++group) {
        for (const Layout::Word& word : layout.planes[index]) {
          visit(word, offset, y, columns);
          offset += word.bytes;
        }
      }
    }
  }
}

int byte_shift(const Layout::Word& word, int byte) {
  return 8 * (word.big_endian ? word.bytes - 1 - byte : byte);
}

}  // namespace

std::size_t frame_bytes(const Format& format) {
  return shape_of(format).bytes * buffer_count(format);
}

Samples blank_samples(const Format& format) {
  const Layout& layout = layout_of(format);
  Samples samples;
  for (int channel = 0; channel < 4; ++channel) {
    if (layout.bits[channel] == 0) continue;
    const bool chroma = layout.is_chroma(channel);
    samples[channel] = {format.width / (chroma ? layout.block_width : 1),
                        format.stored_lines() / (chroma ? layout.block_height : 1)};
  }
  return samples;
}

Samples read_samples(const Format& format, ByteSpan frame) {
  if (frame.size() != frame_bytes(format)) {
    throw std::length_error("a " + format.fourcc + " frame has " + std::to_string(frame.size()) +
                            " bytes, not " + std::to_string(frame_bytes(format)));
  }
  Samples samples = blank_samples(format);
  for_each_word(format, [&](const Layout::Word& word, std::size_t offset, int y, auto& columns) {
    std::uint64_t value = 0;
    for (int byte = 0; byte < word.bytes; ++byte) {
      value |= std::uint64_t{frame[offset + byte]} << byte_shift(word, byte);
    }
    for (const Layout::Part& part : word.parts) {
      if (part.channel < 0) continue;
      samples[part.channel].at(columns[part.channel]++, y) =
          value >> part.shift & ((1U << part.bits) - 1);
    }
  });
  return samples;
}

Bytes write_samples(const Format& format, const Samples& samples, std::uint8_t padding) {
  Bytes frame(frame_bytes(format), padding);
  for_each_word(format, [&](const Layout::Word& word, std::size_t offset, int y, auto& columns) {
    std::uint64_t value = 0;
    for (const Layout::Part& part : word.parts) {
      const std::uint64_t code =
          part.channel < 0 ? part.filler
                           : std::lround(samples[part.channel].at(columns[part.channel]++, y));
      value |= code << part.shift;
    }
    for (int byte = 0; byte < word.bytes; ++byte) {
      frame[offset + byte] = value >> byte_shift(word, byte);
    }
  });
  return frame;
}

}  // namespace cscam::reference
