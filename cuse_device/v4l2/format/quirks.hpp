// What particular apps take for granted, and what the camera does about it.
#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <optional>
#include <span>
#include <string_view>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::v4l2 {

/// Something by which an app is known. Any process can fake it, so it must never grant a right.
struct AppSignature {
  enum class Kind : std::uint8_t {
    /// The name of the program's file.
    program,
    /// Part of the command line.
    argument,
    /// The start of the name of the thread that calls.
    thread,
    /// The start of the name of a file that is mapped.
    library,
  };

  Kind kind;
  /// Empty: no mark.
  std::string_view text;
};

struct Quirk {
  enum class Matrix : std::uint8_t {
    bt601,
    bt709,
    /// BT.709 for high definition, as players guess for untagged video.
    by_size,
  };

  /// As `cscam status` shows it.
  std::string_view name;
  /// Any one of them is enough.
  std::array<AppSignature, 3> marks;
  /// The mark of versions that have lost the habit.
  AppSignature unless;

  /// What it takes raw Y'CbCr to be, whatever the labels say. That is what it is given.
  Matrix matrix = Matrix::bt601;
  pixel::Quantization range = pixel::Quantization::limited;
  /// It shows JPEG frames in wrong colours, so they are not listed for it.
  bool misreads_jpeg = false;
  /// It sends SET_CSC with labels that nobody asked for. Within ordinary SDR they get the look.
  bool guesses_light = false;
  /// It takes a memory-to-memory node to stretch the picture, and to give the labels that it names
  /// even without SET_CSC. Rows without this do not apply to such nodes.
  bool trusts_converters = false;
  /// When a decoder tells it of a new size, it throws away the frames that it has not dequeued.
  bool hasty_at_new_size = false;

  // `has_habit` looks for the next two in every row, since a library keeps them in any app.

  /// It sends each TRY_FMT reply back with another colorspace. See `Probes`.
  bool probes_colorspaces = false;
  /// Given a camera's path, it first calls read() to guess the file's type. OpenCV goes on to V4L2
  /// only if that fails, as it does on a webcam. A row with this habit has no other.
  bool sniffs_files = false;

  pixel::Encoding encoding(pixel::Size picture) const;
};

std::span<const Quirk> quirks();

/// Says whether the calling process has a mark.
using SignatureTest = std::function<bool(const AppSignature&)>;

/// The first row that matches the app, or null. It passes over the rows of `sniffs_files`.
const Quirk* recognise(const SignatureTest& has);

/// Whether any row that matches the app has this habit.
bool has_habit(bool Quirk::*habit, const SignatureTest& has);

}  // namespace cscam::v4l2
