#include "feed/decode/missing_decoders.hpp"

#include <fmt/format.h>

#include "system/distribution.hpp"

namespace cscam::feed {

void initialise_libheif() {
  // A plug-in that fails to load counts as missing.
  [[maybe_unused]] static const heif_error result = heif_init(nullptr);
}

std::optional<std::string> advice_if_missing(heif_compression_format compression) {
  initialise_libheif();
  if (heif_have_decoder_for_format(compression)) return std::nullopt;
  if (compression == heif_compression_AV1)
    return install_advice({"libheif-plugin-dav1d", "libheif", "dav1d"});
  return install_advice(
      {"libheif-plugin-libde265", "libheif-freeworld (from RPM Fusion)", "libde265"});
}

std::optional<std::string> advice_if_missing(AVCodecID codec) {
  if (codec != AV_CODEC_ID_H264 && codec != AV_CODEC_ID_HEVC) return std::nullopt;
  // Fedora may have a stub in place of OpenH264, which is found but cannot be opened.
  if (const AVCodec* const decoder = avcodec_find_decoder(codec)) {
    const Owned<AVCodecContext> trial = own(avcodec_alloc_context3(decoder));
    if (avcodec_open2(trial.get(), decoder, nullptr) >= 0) return std::nullopt;
  }
  return install_advice({"libavcodec-extra", "libavcodec-freeworld (from RPM Fusion)", "ffmpeg"});
}

std::vector<std::string> missing_decoders() {
  std::vector<std::string> sentences;
  const auto note = [&](const char* files, const std::optional<std::string>& advice) {
    if (advice) sentences.push_back(fmt::format("for {}, {}", files, *advice));
  };
  note("HEIC photos", advice_if_missing(heif_compression_HEVC));
  note("AVIF photos", advice_if_missing(heif_compression_AV1));
  note("H.264 video", advice_if_missing(AV_CODEC_ID_H264));
  note("HEVC video", advice_if_missing(AV_CODEC_ID_HEVC));
  return sentences;
}

}  // namespace cscam::feed
