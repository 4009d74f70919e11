// FFmpeg's libraries, with owners for their objects and exceptions for their errors.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavfilter/avfilter.h>
#include <libavfilter/buffersink.h>
#include <libavfilter/buffersrc.h>
#include <libavformat/avformat.h>
#include <libavutil/avstring.h>
#include <libavutil/display.h>
#include <libavutil/imgutils.h>
#include <libavutil/mastering_display_metadata.h>
#include <libavutil/opt.h>
#include <libavutil/pixdesc.h>
}

#include <array>
#include <cstdint>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>

namespace cscam::feed {

struct Release {
  void operator()(AVCodecContext* object) const { avcodec_free_context(&object); }
  void operator()(AVFilterGraph* object) const { avfilter_graph_free(&object); }
  void operator()(AVFormatContext* object) const { avformat_free_context(object); }
  void operator()(AVFrame* object) const { av_frame_free(&object); }
  void operator()(AVIOContext* object) const { avio_close(object); }
  void operator()(AVPacket* object) const { av_packet_free(&object); }
};

template <class Object>
using Owned = std::unique_ptr<Object, Release>;

template <class Object>
Owned<Object> own(Object* allocated) {
  if (!allocated) throw std::bad_alloc{};
  return Owned<Object>{allocated};
}

/// Owns a dictionary of options, within one function.
class Options {
 public:
  Options() = default;
  Options(const Options&) = delete;
  Options& operator=(const Options&) = delete;
  ~Options() { av_dict_free(&options_); }

  AVDictionary** get() { return &options_; }

 private:
  AVDictionary* options_ = nullptr;
};

/// Reads an option of an FFmpeg object or of its children. It is empty if there is no such option.
inline std::string option_text(void* object, const char* name) {
  std::uint8_t* value = nullptr;
  av_opt_get(object, name, AV_OPT_SEARCH_CHILDREN, &value);
  const std::unique_ptr<void, void (*)(void*)> owner{value, av_free};
  return value ? reinterpret_cast<const char*>(value) : "";
}

inline const AVPixFmtDescriptor& descriptor_of(int layout) {
  return *av_pix_fmt_desc_get(static_cast<AVPixelFormat>(layout));
}

// FFmpeg 6 moved a frame's field order into its flags.
#ifdef AV_FRAME_FLAG_INTERLACED
inline bool is_interlaced(const AVFrame& frame) {
  return (frame.flags & AV_FRAME_FLAG_INTERLACED) != 0;
}
inline bool is_top_first(const AVFrame& frame) {
  return (frame.flags & AV_FRAME_FLAG_TOP_FIELD_FIRST) != 0;
}
inline void set_progressive(AVFrame& frame) {
  frame.flags &= ~AV_FRAME_FLAG_INTERLACED;
}
#else
inline bool is_interlaced(const AVFrame& frame) {
  return frame.interlaced_frame != 0;
}
inline bool is_top_first(const AVFrame& frame) {
  return frame.top_field_first != 0;
}
inline void set_progressive(AVFrame& frame) {
  frame.interlaced_frame = 0;
}
#endif

inline std::string libav_error_text(int error) {
  std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
  av_strerror(error, text.data(), text.size());
  return text.data();
}

/// Returns `result`, or throws std::runtime_error if it is one of FFmpeg's error codes.
inline int check(int result, const std::string& what) {
  if (result >= 0) return result;
  throw std::runtime_error{what + ": " + libav_error_text(result)};
}

}  // namespace cscam::feed
