#include "v4l2/format/quirks.hpp"

#include <algorithm>

#include "videodev/definition.hpp"

namespace cscam::v4l2 {
namespace {

using enum AppSignature::Kind;

// Apps come before the libraries that they may have loaded for other purposes.
constexpr Quirk table[] = {
    // Above 640x480 it prefers MJPG, whose full range it then shows as limited. Electron, Chrome,
    // Edge and the rest have the same thread, and most have the same helper process.
    {.name = "chromium",
     .signatures = {{{thread, "V4L2CaptureThre"}, {argument, "--utility-sub-type=video_capture."}}},
     .misreads_jpeg = true,
     .prefers_640x480 = true},
    // WebRTC's capture code does the same.
    {.name = "firefox",
     .signatures = {{{library, "libxul.so"}}},
     .misreads_jpeg = true,
     .prefers_640x480 = true},
    // It decodes every format by BT.709, JPEG too. Its virtual camera writes BT.709.
    {.name = "obs",
     .signatures = {{{program, "obs"}, {library, "linux-v4l2.so"}}},
     .matrix = Quirk::Matrix::bt709,
     .writes_bt709 = true,
     .misreads_jpeg = true},
    // FFmpeg's V4L2 input drops the colorimetry, so these players guess. From FFmpeg 7 on, whose
    // libavfilter is version 10, ffplay guesses BT.601 at every size.
    {.name = "mpv",
     .signatures = {{{program, "mpv"}, {library, "libmpv.so"}}},
     .matrix = Quirk::Matrix::by_size},
    {.name = "ffplay",
     .signatures = {{{program, "ffplay"}}},
     .unless = {library, "libavfilter.so.1"},
     .matrix = Quirk::Matrix::by_size},
    // They put Y'CbCr into JPEG files as it comes, or convert it by JPEG's formula.
    {.name = "full-range",
     .signatures = {{{program, "fswebcam"}, {program, "ustreamer"}, {program, "motion"}}},
     .range = pixel::Quantization::full},
    // The same goes for streamer's JPEG files, and for what baresip shows and saves.
    {.name = "full-range",
     .signatures = {{{program, "streamer"}, {program, "baresip"}}},
     .range = pixel::Quantization::full},
    // It prefers MJPG, whose full range its window then shows as limited.
    {.name = "guvcview", .signatures = {{{program, "guvcview"}}}, .misreads_jpeg = true},
    // From 1.24.9 on, v4l2src asks for whichever colorimetry its caps happen to settle on.
    {.name = "gstreamer",
     .signatures = {{{library, "libgstvideo4linux2.so"}}},
     .guesses_colorimetry = true,
     .trusts_converters = true,
     .drops_frames_at_source_change = true,
     .hangs_at_epipe = true,
     .probes_colorspaces = true},
    // They read the start of any path to choose a demuxer for it.
    {.name = "file-sniffers",
     .signatures = {{{library, "libavformat"}, {library, "libgstreamer"}, {library, "libvlccore"}}},
     .sniffs_files = true},
    // Its V4L2 backend expects a webcam's first frame to be a damaged JPEG. Python's wheels link
    // that backend into the module.
    {.name = "opencv",
     .signatures = {{{library, "libopencv_videoio"},
                     {library, "libopencv_world"},
                     {library, "cv2."}}},
     .discards_first_frame = true},
};

bool matches(const Quirk& row, const SignatureTest& has) {
  const auto shows = [&](const AppSignature& signature) {
    return !signature.text.empty() && has(signature);
  };
  return std::ranges::any_of(row.signatures, shows) && !shows(row.unless);
}

}  // namespace

pixel::Encoding Quirk::encoding(pixel::Size picture) const {
  const bool bt709 = matrix == Matrix::bt709 ||
                     (matrix == Matrix::by_size && videodev::is_high_definition(picture));
  return bt709 ? pixel::Encoding::rec709 : pixel::Encoding::bt601;
}

std::span<const Quirk> quirks() {
  return table;
}

const Quirk* find_quirk(const SignatureTest& has) {
  const Quirk* const found = std::ranges::find_if(table, [&](const Quirk& row) {
    return !row.sniffs_files && !row.discards_first_frame && matches(row, has);
  });
  return found == std::end(table) ? nullptr : found;
}

bool has_quirk_flag(bool Quirk::*flag, const SignatureTest& has) {
  return std::ranges::any_of(table,
                             [&](const Quirk& row) { return row.*flag && matches(row, has); });
}

}  // namespace cscam::v4l2
