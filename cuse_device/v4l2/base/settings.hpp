// What the administrator chose for a device. None of it changes while the device runs.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "camera/pacing.hpp"
#include "cscam/pixel/spec.hpp"
#include "videodev/presentation.hpp"

namespace cscam::v4l2 {

/// The --max-* options. A client is a process.
struct Limits {
  pixel::Size size{8192, 8192};
  std::uint32_t stride = pixel::largest_stride;
  /// The number of buffers in one queue: from 2 to `most_buffers`.
  std::uint32_t buffers = 32;
  std::size_t handles = 1024;
  std::size_t client_handles = 128;
  /// Bytes of buffer memory, for one client and for all of them.
  std::uint64_t client_memory = std::uint64_t{1024} << 20;
  std::uint64_t memory = std::uint64_t{4096} << 20;

  static constexpr std::uint32_t most_buffers = 64;
};

enum class Planes : std::uint8_t { single, multi };

/// Every kind but the camera is a memory-to-memory device.
enum class Kind : std::uint8_t { camera, converter, jpeg_encoder, jpeg_decoder };

/// As --kind and the status spell them.
inline constexpr std::array<std::string_view, 4> kind_names{"camera", "converter", "jpeg-encoder",
                                                            "jpeg-decoder"};

constexpr std::string_view name_of(Kind kind) {
  return kind_names[static_cast<std::size_t>(kind)];
}

/// One entry of --modes.
struct Mode {
  pixel::Size size;
  camera::Interval interval;
};

/// One --ctrl.
struct ControlDefault {
  /// As v4l2-ctl spells it, such as horizontal_flip.
  std::string name;
  std::int32_t value;
};

struct Settings {
  /// v4l2_capability::card holds one more byte, for the terminator.
  static constexpr std::size_t longest_name = 31;

  std::string name = "cscam";
  /// The name by which `--to` finds the camera. It may be empty.
  std::string id;
  Kind kind = Kind::camera;
  Planes planes = Planes::single;
  /// The formats offered to readers, in this order. If it is empty, all are offered.
  std::vector<const pixel::PixelFormat*> formats;
  /// The only sizes and rates that readers can have. The first is the default. If it is empty, they
  /// can have any.
  std::vector<Mode> modes;
  std::vector<ControlDefault> control_defaults;
  /// The colorimetry offered to producers. Here and in `default_colour`, the encoding and the
  /// quantization apply only to formats with the colour model of the SPEC's pixel format, or to
  /// Y'CbCr if the SPEC names none.
  pixel::Spec input_colour;
  /// The colorimetry for readers that do not use SET_CSC.
  pixel::Spec default_colour;
  /// Colorimetry fields that `default_colour` leaves open take the producer's values, rather than
  /// those of a typical webcam.
  bool default_colour_from_source = false;
  /// For the sources that do not give their own.
  videodev::PresentationOptions presentation;
  /// Honours the colour fields of a reader's format even without SET_CSC.
  bool implicit_csc = false;
  /// Recognises apps, and applies the table of quirks to them.
  bool quirks = true;
  /// The input node passes the checks of producers that were written for v4l2loopback.
  bool like_v4l2loopback = false;
  Limits limits;

  /// A camera has a capture node and an input node. Every other kind of device has one node.
  unsigned node_count() const { return kind == Kind::camera ? 2 : 1; }
};

}  // namespace cscam::v4l2
