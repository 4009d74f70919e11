// Tone mapping beside FFmpeg's usual filters for it.
#include <fmt/format.h>

#include "benchmark/peers.hpp"
#include "feed/convert/graph.hpp"
#include "reference/describe.hpp"

namespace cscam::test {
namespace {

/// It is given the samples planar, as decoders make them, and its result is left where it lies.
std::function<void()> ffmpeg_job(const Trial& trial, const Bytes& frame) {
  const pixel::Size size = trial.source.size();
  const auto graph = std::make_shared<feed::FilterGraph>(AV_PIX_FMT_YUV420P10LE, size);
  graph->append("zscale",
                fmt::format("tin={}:min=bt2020nc:pin=bt2020:rin=tv:p=bt2020:t=linear:npl=203",
                            trial.rendering.content.hlg ? "arib-std-b67" : "smpte2084"));
  graph->append("format", "gbrpf32le");
  graph->append("zscale", "tin=linear:pin=bt2020:t=linear:p=bt709");
  graph->append("tonemap", "reinhard:desat=0:peak=4.93");
  graph->append("zscale", "tin=linear:pin=bt709:p=bt709:t=bt709:m=bt709:r=tv");
  graph->append("format", "yuv420p");
  graph->finish();

  const std::shared_ptr<AVFrame> input = feed::own(av_frame_alloc());
  input->format = AV_PIX_FMT_YUV420P10LE;
  input->width = static_cast<int>(size.width);
  input->height = static_cast<int>(size.height);
  feed::check(av_frame_get_buffer(input.get(), 0), "cannot make a frame");
  const Bytes planar = p010_to_planar(trial.source, frame);
  const std::uint8_t* planes[4]{};
  int strides[4]{};
  av_image_fill_arrays(const_cast<std::uint8_t**>(planes), strides, planar.data(),
                       AV_PIX_FMT_YUV420P10LE, input->width, input->height, 1);
  av_image_copy(input->data, input->linesize, planes, strides, AV_PIX_FMT_YUV420P10LE, input->width,
                input->height);
  return [graph, input] {
    if (!graph->run(input.get())) throw std::runtime_error("FFmpeg's filters gave no frame");
  };
}

/// For a node that cannot be told of HLG: the feeder makes PQ of it, and a camera maps that.
Converter by_way_of_pq(const Trial& trial) {
  const Converter to_pq = plan_converter(
      {.source = trial.source, .target = trial.source, .rendering = {.content = {.hlg = true}}});
  const Converter map = plan_converter(
      {.source = trial.source, .target = trial.target, .rendering = {pixel::Intent::look}});
  const auto between = std::make_shared<Bytes>(trial.source.frame_bytes());
  return [=](const std::uint8_t* in, std::uint8_t* out) {
    to_pq(in, between->data());
    map(between->data(), out);
  };
}

void compare(const char* name, bool hlg, Converter (*converter_for)(const Trial&)) {
  Trial trial = trial_of("1920x1080,P010,bt2020,pq", "YU12,bt709");
  trial.rendering = {pixel::Intent::look, {.hlg = hlg}};
  const Bytes noise = reference::make_frame(reference::describe(trial.source), Pattern::colours, 1);
  FrameCycle cycle{noise, trial.source.frame_bytes()};
  const auto times = time_jobs(
      {{"cscam", std::bind_front(&FrameCycle::convert_next, &cycle, converter_for(trial))},
       {"ffmpeg", ffmpeg_job(trial, noise)}});
  fmt::print("{:<18} {:>7.2f} {:>19.2f} {:>6.1f}x\n", name, times.at("cscam"), times.at("ffmpeg"),
             times.at("ffmpeg") / times.at("cscam"));
}

}  // namespace

void time_tone_mapping() {
  fmt::print("Milliseconds to tone-map 1920x1080 P010 to BT.709 YU12, on one thread.\n");
  fmt::print("{:<18} {:>7} {:>19} {:>7}\n", "", "cscam", "zscale and tonemap", "ratio");
  compare("PQ", false, plan_converter);
  compare("HLG", true, plan_converter);
  compare("HLG by way of PQ", true, by_way_of_pq);
}

}  // namespace cscam::test
