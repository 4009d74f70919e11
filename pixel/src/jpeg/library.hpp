// What the encoder and the decoder share in their use of libjpeg.
#pragma once

#include <array>
#include <csetjmp>
#include <cstdio>

// It needs <cstdio> first.
#include <jpeglib.h>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::pixel {

/// Turns libjpeg's errors, which would end the process, into a result.
class JpegErrors : public jpeg_error_mgr {
 public:
  JpegErrors() : jpeg_error_mgr{} {
    jpeg_std_error(this);
    error_exit = fail;
    emit_message = [](j_common_ptr, int) {};
  }

  /// False if libjpeg failed. It leaves `calls` by longjmp, so that must own nothing.
  template <class Calls>
  bool attempt(Calls calls) {
    if (setjmp(exit_) != 0) return false;
    calls();
    return true;
  }

  [[noreturn]] static void fail(j_common_ptr codec) {
    auto& errors = static_cast<JpegErrors&>(*codec->err);
    errors.format_message(codec, errors.message_.data());
    std::longjmp(errors.exit_, 1);
  }

  /// Why the last attempt failed.
  const char* message() const { return message_.data(); }

 private:
  std::jmp_buf exit_{};
  std::array<char, JMSG_LENGTH_MAX> message_{};
};

/// The lines of one row of coding units, as libjpeg's raw interface takes them.
struct JpegStrip {
  std::array<std::array<JSAMPROW, MAX_SAMP_FACTOR * DCTSIZE>, max_planes> lines{};
  std::array<JSAMPARRAY, max_planes> planes{lines[0].data(), lines[1].data(), lines[2].data()};
};

/// A frame with JPEG's colorimetry.
inline FrameFormat jpeg_planes_format(Fourcc code, Size size, const Strides& strides = {}) {
  return {*find_format(code), size, {.quantization = Quantization::full}, Field::none, strides};
}

}  // namespace cscam::pixel
