// What particular apps take for granted, and what the camera does about it.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>

#include "cscam/pixel/frame_format.hpp"
#include "v4l2/base/transport.hpp"

namespace cscam::v4l2 {

/// One row of the table in quirks.cpp: how to recognise an app, and what it needs.
struct Quirk {
  enum class Matrix : std::uint8_t {
    bt601,
    bt709,
    /// BT.709 for high definition, as players guess for untagged video.
    by_size,
  };

  /// As `cscam status` shows it.
  std::string_view name;
  /// An app matches the row if it has any one of these.
  std::array<AppSignature, 3> signatures;
  /// Versions of the app that have this signature no longer need the quirk.
  AppSignature unless;

  /// The encoding and range that the app assumes for raw Y'CbCr, whatever the format says. The
  /// driver gives it what it assumes.
  Matrix matrix = Matrix::bt601;
  pixel::Quantization range = pixel::Quantization::limited;
  /// As a producer it writes BT.709, and sends back the colorimetry that G_FMT gave it. Rows
  /// without this flag do not apply to the input node.
  bool writes_bt709 = false;
  /// It shows JPEG frames in wrong colours, so they are not listed for it.
  bool misreads_jpeg = false;
  /// It takes 640x480 if that size is listed, and a picture of another shape would get bars. So it
  /// is offered only sizes of the picture's shape, which it can crop by itself.
  bool prefers_640x480 = false;
  /// It sends SET_CSC with colorimetry that its user never asked for. If that is ordinary SDR, the
  /// conversion keeps the picture's look (Intent::look) rather than being exact.
  bool guesses_colorimetry = false;
  /// It expects a memory-to-memory node to stretch the picture, and to give the colorimetry that it
  /// names even without SET_CSC. Rows without this flag do not apply to such nodes.
  bool trusts_converters = false;
  /// When a decoder tells it of a new size, it throws away the frames that it has not dequeued.
  bool drops_frames_at_source_change = false;
  /// If a camera's DQBUF gives EPIPE, it stops without telling the rest of the app, which then
  /// waits. Any other error ends the app's stream.
  bool hangs_at_epipe = false;

  // `has_quirk_flag` looks for the next three in every row, because a library behaves the same in
  // any app.

  /// It sends each TRY_FMT reply back with another colorspace. See `ColorspaceProbes`.
  bool probes_colorspaces = false;
  /// Given a camera's path, it first calls read() to guess the file's type. OpenCV goes on to V4L2
  /// only if that fails, as it does on a webcam. A row with this flag has no other.
  bool sniffs_files = false;
  /// It throws away the first frame of each stream. This applies only to a handle that has
  /// O_NONBLOCK, because the app may also capture by other means. A row with this flag has no
  /// other.
  bool discards_first_frame = false;

  pixel::Encoding encoding(pixel::Size picture) const;
};

std::span<const Quirk> quirks();

/// Says whether the calling process has a signature.
using SignatureTest = std::function<bool(const AppSignature&)>;

/// Returns the first row that matches the app, or null. Rows with `sniffs_files` or
/// `discards_first_frame` are skipped.
const Quirk* find_quirk(const SignatureTest& has);

/// Whether any row that matches the app has this flag.
bool has_quirk_flag(bool Quirk::*flag, const SignatureTest& has);

}  // namespace cscam::v4l2
