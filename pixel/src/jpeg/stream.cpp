// JPEG's marker structure (ITU-T T.81, annex B), which is enough to find a frame and its size.
#include <algorithm>
#include <array>
#include <cstring>

#include "cscam/pixel/jpeg.hpp"

namespace cscam::pixel {
namespace {

using Bytes = std::span<const std::uint8_t>;

constexpr std::uint8_t marker_prefix = 0xff;
constexpr std::uint8_t start_of_image = 0xd8;
constexpr std::uint8_t end_of_image = 0xd9;
constexpr std::uint8_t start_of_scan = 0xda;
constexpr std::array<std::uint8_t, 2> frame_start{marker_prefix, start_of_image};

/// A stuffed zero, TEM and the restart markers have no segment.
constexpr bool stands_alone(std::uint8_t code) {
  return code <= 0x01 || (code >= 0xd0 && code <= 0xd7);
}

/// DHT, JPG and DAC lie among the SOF markers.
constexpr bool starts_frame_header(std::uint8_t code) {
  return (code & 0xf0) == 0xc0 && code != 0xc4 && code != 0xc8 && code != 0xcc;
}

/// The position of the next prefix byte, or the size if there is none.
std::size_t find_prefix(Bytes bytes, std::size_t from) {
  if (from >= bytes.size()) return bytes.size();
  const void* found = std::memchr(&bytes[from], marker_prefix, bytes.size() - from);
  return found ? static_cast<const std::uint8_t*>(found) - bytes.data() : bytes.size();
}

enum State : std::uint8_t {
  between_frames,
  prefix_between_frames,
  in_frame,
  prefix_in_frame,
  length_high,
  length_low,
  in_segment,
};

}  // namespace

std::optional<Size> jpeg_size(Bytes frame) noexcept {
  if (frame.size() < 2 || !std::ranges::equal(frame.first(2), frame_start)) return std::nullopt;
  const auto word = [&](std::size_t at) -> std::uint32_t { return frame[at] << 8 | frame[at + 1]; };
  constexpr std::size_t bytes_to_width = 9;
  for (std::size_t at = find_prefix(frame, 2); at + bytes_to_width <= frame.size();) {
    const std::uint8_t code = frame[at + 1];
    if (code == start_of_image || code == end_of_image || code == start_of_scan) break;
    if (starts_frame_header(code)) {
      const Size size{word(at + 7), word(at + 5)};
      if (size.width == 0 || size.height == 0) break;
      return size;
    }
    const bool has_segment = code != marker_prefix && !stands_alone(code);
    at = find_prefix(frame, has_segment ? at + 2 + word(at + 2) : at + 1);
  }
  return std::nullopt;
}

// Segments are skipped by their length, since a thumbnail inside one has markers of its own.
JpegSplitter::Step JpegSplitter::next(Bytes input) noexcept {
  std::size_t at = 0;
  while (at < input.size()) {
    const auto state = static_cast<State>(state_);
    switch (state) {
      case between_frames:
      case in_frame:
        at = find_prefix(input, at);
        if (at == input.size()) break;
        ++at;
        state_ = state == in_frame ? prefix_in_frame : prefix_between_frames;
        break;
      case prefix_between_frames:
      case prefix_in_frame: {
        const std::uint8_t code = input[at++];
        if (code == marker_prefix) break;
        if (code == start_of_image) {
          state_ = in_frame;
          return {.consumed = at, .bytes = frame_start, .abandoned = state == prefix_in_frame};
        }
        if (state == prefix_between_frames) {
          state_ = between_frames;
        } else if (code == end_of_image) {
          state_ = between_frames;
          return {.consumed = at, .bytes = input.first(at), .complete = true};
        } else {
          state_ = stands_alone(code) ? in_frame : length_high;
        }
        break;
      }
      case length_high:
        remaining_ = input[at++] << 8;
        state_ = length_low;
        break;
      case length_low:
        remaining_ |= input[at++];
        if (remaining_ < 2) {
          state_ = between_frames;
          return {.consumed = at, .abandoned = true};
        }
        remaining_ -= 2;
        state_ = in_segment;
        break;
      case in_segment: {
        const std::size_t count = std::min<std::size_t>(remaining_, input.size() - at);
        at += count;
        remaining_ -= count;
        if (remaining_ == 0) state_ = in_frame;
        break;
      }
    }
  }
  return {.consumed = at, .bytes = state_ >= in_frame ? input : Bytes{}};
}

}  // namespace cscam::pixel
