// FFmpeg's libraries, with owners for their objects and exceptions for their errors.
#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavfilter/avfilter.h>
#include <libavfilter/buffersink.h>
#include <libavfilter/buffersrc.h>
#include <libavformat/avformat.h>
#include <libavutil/display.h>
#include <libavutil/imgutils.h>
#include <libavutil/pixdesc.h>
}

#include <array>
#include <memory>
#include <new>
#include <stdexcept>
#include <string>

namespace cscam::feed {

struct Release {
  void operator()(AVCodecContext* object) const { avcodec_free_context(&object); }
  void operator()(AVFilterGraph* object) const { avfilter_graph_free(&object); }
  void operator()(AVFormatContext* object) const { avformat_close_input(&object); }
  void operator()(AVFrame* object) const { av_frame_free(&object); }
  void operator()(AVPacket* object) const { av_packet_free(&object); }
};

template <class Object>
using Owned = std::unique_ptr<Object, Release>;

template <class Object>
Owned<Object> own(Object* allocated) {
  if (!allocated) throw std::bad_alloc{};
  return Owned<Object>{allocated};
}

/// Passes on a result that is not an error.
inline int check(int result, const std::string& what) {
  if (result >= 0) return result;
  std::array<char, AV_ERROR_MAX_STRING_SIZE> text{};
  av_strerror(result, text.data(), text.size());
  throw std::runtime_error{what + ": " + text.data()};
}

}  // namespace cscam::feed
