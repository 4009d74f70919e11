#include "feed/convert/graph.hpp"

#include <fmt/format.h>

namespace cscam::feed {

FilterGraph::FilterGraph(AVPixelFormat layout, pixel::Size size) {
  graph_->nb_threads = 1;
  append("buffer", fmt::format("video_size={}x{}:pix_fmt={}:time_base=1/1000", size.width,
                               size.height, av_get_pix_fmt_name(layout)));
}

void FilterGraph::append(const char* filter, const std::string& arguments) {
  const std::string what = fmt::format("cannot use the filter '{}'", filter);
  AVFilterContext* next = nullptr;
  check(avfilter_graph_create_filter(&next, avfilter_get_by_name(filter), filter,
                                     arguments.empty() ? nullptr : arguments.c_str(), nullptr,
                                     graph_.get()),
        what);
  if (last_) check(avfilter_link(last_, 0, next, 0), what);
  if (!first_) first_ = next;
  last_ = next;
}

void FilterGraph::finish() {
  append("buffersink");
  check(avfilter_graph_config(graph_.get(), nullptr), "cannot convert the frames");
}

const AVFrame* FilterGraph::run(const AVFrame* frame) {
  static const std::string what = "cannot convert a frame";
  const Owned<AVFrame> untagged = frame ? own(av_frame_clone(frame)) : nullptr;
  if (untagged) {
    untagged->color_primaries = AVCOL_PRI_UNSPECIFIED;
    untagged->color_trc = AVCOL_TRC_UNSPECIFIED;
    untagged->colorspace = AVCOL_SPC_UNSPECIFIED;
    untagged->color_range = AVCOL_RANGE_UNSPECIFIED;
    untagged->chroma_location = AVCHROMA_LOC_UNSPECIFIED;
    untagged->pts = count_++;
  }
  check(av_buffersrc_add_frame(first_, untagged.get()), what);
  av_frame_unref(result_.get());
  const int received = av_buffersink_get_frame(last_, result_.get());
  if (received == AVERROR(EAGAIN) || received == AVERROR_EOF) return nullptr;
  check(received, what);
  return result_.get();
}

}  // namespace cscam::feed
