// What the administrator chose for a camera.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "cscam/pixel/spec.hpp"

namespace cscam::v4l2 {

/// A client is a process.
struct Limits {
  pixel::Size size{8192, 8192};
  std::uint32_t stride = pixel::largest_stride;
  /// In one queue: from 2 to `most_buffers`.
  std::uint32_t buffers = 32;
  std::size_t handles = 1024;
  std::size_t client_handles = 128;
  /// Bytes of buffers.
  std::uint64_t client_memory = std::uint64_t{1024} << 20;
  std::uint64_t memory = std::uint64_t{4096} << 20;

  static constexpr std::uint32_t most_buffers = 64;
};

enum class Planes : std::uint8_t { single, multi };

/// All but the camera are memory-to-memory devices, with one node.
enum class Kind : std::uint8_t { camera, converter, jpeg_encoder, jpeg_decoder };

/// As --kind and the status spell them.
inline constexpr std::array<std::string_view, 4> kind_names{"camera", "converter", "jpeg-encoder",
                                                            "jpeg-decoder"};

constexpr std::string_view name_of(Kind kind) {
  return kind_names[static_cast<std::size_t>(kind)];
}

struct Settings {
  /// v4l2_capability::card holds one more byte, for the terminator.
  static constexpr std::size_t longest_name = 31;

  std::string name = "cscam";
  Kind kind = Kind::camera;
  Planes planes = Planes::single;
  /// The formats offered to readers, in this order. Empty: all.
  std::vector<const pixel::PixelFormat*> formats;
  /// The labels offered to producers. In this and the next, encoding and range apply to the colour
  /// model of the SPEC's pixel format, or to Y'CbCr if it names none.
  pixel::Spec input_colour;
  /// The labels for readers that do not use SET_CSC.
  pixel::Spec default_colour;
  /// Labels that `default_colour` leaves open stay as received, rather than a webcam's.
  bool default_colour_from_source = false;
  /// Honours the colour fields of a reader's format even without SET_CSC.
  bool implicit_csc = false;
  /// Recognises apps, and allows for their habits.
  bool quirks = true;
  /// The input node passes the checks of producers that were written for that module.
  bool like_v4l2loopback = false;
  Limits limits;
};

}  // namespace cscam::v4l2
