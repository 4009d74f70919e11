// A chain of FFmpeg's filters.
#pragma once

#include <string>

#include "cscam/pixel/frame_format.hpp"
#include "feed/libav.hpp"

namespace cscam::feed {

/// Filters see no colour tags: those that they would act on or refuse are taken off each frame.
class Graph {
 public:
  Graph(AVPixelFormat layout, pixel::Size size);

  void append(const char* filter, const std::string& arguments = {});
  /// After the last `append`.
  void finish();

  /// Null for `frame` ends the stream. The result is valid until the next call, and null while a
  /// filter holds it back.
  const AVFrame* run(const AVFrame* frame);

 private:
  Owned<AVFilterGraph> graph_ = own(avfilter_graph_alloc());
  AVFilterContext* first_ = nullptr;
  AVFilterContext* last_ = nullptr;
  Owned<AVFrame> result_ = own(av_frame_alloc());
  std::int64_t count_ = 0;
};

}  // namespace cscam::feed
