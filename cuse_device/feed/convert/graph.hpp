// A chain of FFmpeg's filters.
#pragma once

#include <string>

#include "cscam/pixel/frame_format.hpp"
#include "feed/libav.hpp"

namespace cscam::feed {

/// A linear libavfilter graph. It removes the colour tags from each frame, because filters would
/// act on them or refuse them. A Normaliser owns it and uses it on the main thread.
class FilterGraph {
 public:
  FilterGraph(AVPixelFormat layout, pixel::Size size);

  void append(const char* filter, const std::string& arguments = {});
  /// Call this after the last `append`, and before `run`.
  void finish();

  /// Filters a frame; a null `frame` ends the stream. The result is valid until the next call. It
  /// is null if a filter needs more input first.
  const AVFrame* run(const AVFrame* frame);

 private:
  Owned<AVFilterGraph> graph_ = own(avfilter_graph_alloc());
  AVFilterContext* first_ = nullptr;
  AVFilterContext* last_ = nullptr;
  Owned<AVFrame> result_ = own(av_frame_alloc());
  std::int64_t count_ = 0;
};

}  // namespace cscam::feed
