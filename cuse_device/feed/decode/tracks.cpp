#include "feed/decode/tracks.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <string_view>
#include <tuple>

#include "feed/decode/failures.hpp"
#include "feed/decode/missing_decoders.hpp"

namespace cscam::feed {
namespace {

std::string_view metadata_value(const AVDictionary* metadata, const char* key) {
  const AVDictionaryEntry* const entry = av_dict_get(metadata, key, nullptr, 0);
  return entry ? entry->value : "";
}

bool is_video(const AVStream& track) {
  return track.codecpar->codec_type == AVMEDIA_TYPE_VIDEO;
}

bool is_grey(const AVStream& track) {
  const AVPixFmtDescriptor* const layout =
      av_pix_fmt_desc_get(static_cast<AVPixelFormat>(track.codecpar->format));
  return layout && layout->nb_components == 1 && !(layout->flags & AV_PIX_FMT_FLAG_PAL);
}

/// A cover, a chapter's thumbnail, or the poster of an animation.
bool is_still(const AVStream& track) {
  constexpr int stills =
      AV_DISPOSITION_ATTACHED_PIC | AV_DISPOSITION_TIMED_THUMBNAILS | AV_DISPOSITION_STILL_IMAGE;
  return (track.disposition & stills) != 0 || track.nb_frames == 1;
}

const char* libvpx_decoder(AVCodecID codec) {
  if (codec == AV_CODEC_ID_VP8) return "libvpx";
  return codec == AV_CODEC_ID_VP9 ? "libvpx-vp9" : nullptr;
}

}  // namespace

AVStream* choose_track(AVFormatContext& container) {
  const std::span tracks{container.streams, container.nb_streams};
  // A broadcast or a playlist declares tracks that may never come. FFmpeg goes by those that have.
  if (container.nb_programs > 0 || (container.ctx_flags & AVFMTCTX_NOHEADER)) {
    const int best = av_find_best_stream(&container, AVMEDIA_TYPE_VIDEO, -1, -1, nullptr, 0);
    return best < 0 ? nullptr : tracks[best];
  }
  const auto is_alpha = [&](const AVStream* track) {
    return std::ranges::any_of(
        tracks, [&](const AVStream* other) { return alpha_track_of(container, *other) == track; });
  };
  // Of equals, the first wins.
  const auto best = std::ranges::max_element(tracks, {}, [&](const AVStream* track) {
    const AVCodecParameters& stated = *track->codecpar;
    return std::tuple{is_video(*track),
                      !is_still(*track),
                      avcodec_find_decoder(stated.codec_id) != nullptr,
                      !(is_grey(*track) && is_alpha(track)),
                      (track->disposition & AV_DISPOSITION_DEFAULT) != 0,
                      std::int64_t{stated.width} * stated.height};
  });
  return best != tracks.end() && is_video(**best) ? *best : nullptr;
}

const AVStream* alpha_track_of(const AVFormatContext& container, const AVStream& picture) {
  // FFmpeg does not report the reference between the two tracks.
  const unsigned next = picture.index + 1;
  if (next >= container.nb_streams ||
      metadata_value(container.metadata, "compatible_brands").find("avis") == std::string::npos)
    return nullptr;
  const AVStream& track = *container.streams[next];
  const bool matches = is_video(picture) && is_video(track) && is_grey(track) &&
                       track.nb_frames == picture.nb_frames &&
                       track.codecpar->width == picture.codecpar->width &&
                       track.codecpar->height == picture.codecpar->height;
  return matches ? &track : nullptr;
}

void attach_alpha(AVFrame& picture, const AVFrame& alpha) {
  const AVPixFmtDescriptor& layout = descriptor_of(picture.format);
  // "yuv420p10le" becomes "yuva420p10le", and "gbrp" becomes "gbrap".
  const AVPixelFormat joined = av_get_pix_fmt(std::string{layout.name}.insert(3, 1, 'a').c_str());
  const auto spare = std::ranges::find(picture.buf, nullptr);
  if (joined == AV_PIX_FMT_NONE || spare == std::end(picture.buf) || alpha.width != picture.width ||
      alpha.height != picture.height ||
      descriptor_of(alpha.format).comp[0].depth != layout.comp[0].depth)
    return;
  *spare = av_buffer_ref(alpha.buf[0]);
  if (!*spare) throw std::bad_alloc{};
  picture.format = joined;
  picture.data[3] = alpha.data[0];
  picture.linesize[3] = alpha.linesize[0];
}

const AVCodec& decoder_for(const AVStream& track, const std::string& name) {
  const AVCodecParameters& stated = *track.codecpar;
  // Matroska's key, FairPlay's tag, and the tag that stays if MP4's scheme is unknown.
  if (!metadata_value(track.metadata, "enc_key_id").empty() ||
      stated.codec_tag == MKTAG('d', 'r', 'm', 'i') ||
      (stated.codec_tag == MKTAG('e', 'n', 'c', 'v') && stated.codec_id == AV_CODEC_ID_NONE))
    throw encryption_error(name);

  // FFmpeg's own decoders ignore the alpha, which WebM stores beside each frame.
  if (const char* const libvpx = libvpx_decoder(stated.codec_id);
      libvpx && metadata_value(track.metadata, "alpha_mode") == "1") {
    if (const AVCodec* const decoder = avcodec_find_decoder_by_name(libvpx)) return *decoder;
    warn_once(name + " has alpha, which this FFmpeg cannot decode as it lacks libvpx");
  }
  const AVCodec* const decoder = avcodec_find_decoder(stated.codec_id);
  const std::optional<std::string> advice = advice_if_missing(stated.codec_id);
  if (decoder && !advice) return *decoder;
  std::array<char, AV_FOURCC_MAX_STRING_SIZE> tag{};
  throw std::runtime_error{fmt::format("{} has video that this FFmpeg cannot decode: {}{}", name,
                                       stated.codec_id == AV_CODEC_ID_NONE
                                           ? av_fourcc_make_string(tag.data(), stated.codec_tag)
                                           : avcodec_get_name(stated.codec_id),
                                       advice ? "; " + *advice : "")};
}

}  // namespace cscam::feed
