#include "benchmark/peers.hpp"

#include <libyuv.h>
#include <zimg.h>

extern "C" {
#include <libavutil/cpu.h>
#include <libavutil/imgutils.h>
#include <libavutil/opt.h>
#include <libswscale/swscale.h>
}

#include <memory>
#include <stdexcept>

namespace cscam::test {
namespace {

using pixel::Encoding;
using pixel::FrameFormat;

std::string name_of(const FrameFormat& format) {
  return pixel::to_string(format.pixel_format().fourcc);
}

bool is_full_range(const FrameFormat& format) {
  return format.colorimetry().quantization == pixel::Quantization::full;
}

bool changes_light(const Trial& trial) {
  return trial.source.colorimetry().colorspace != trial.target.colorimetry().colorspace;
}

AVPixelFormat ffmpeg_format(const FrameFormat& format) {
  // Only zimg is given 10 bits, and it takes them planar.
  static const std::map<std::string, AVPixelFormat> formats{
      {"YUYV", AV_PIX_FMT_YUYV422}, {"NV12", AV_PIX_FMT_NV12},  {"YU12", AV_PIX_FMT_YUV420P},
      {"XR24", AV_PIX_FMT_BGRA},    {"BGR3", AV_PIX_FMT_BGR24}, {"P010", AV_PIX_FMT_YUV420P10}};
  return formats.at(name_of(format));
}

struct Planes {
  Planes(const FrameFormat& format, const std::uint8_t* frame)
      : width(format.size().width), height(format.size().height) {
    av_image_fill_arrays(data, stride, frame, ffmpeg_format(format), width, height, 1);
  }

  int width;
  int height;
  std::uint8_t* data[4]{};
  int stride[4]{};
};

using PlaneConverter = std::function<void(const Planes&, const Planes&)>;

Converter on_planes(const Trial& trial, const PlaneConverter& convert) {
  return [=](const std::uint8_t* in, std::uint8_t* out) {
    convert({trial.source, in}, {trial.target, out});
  };
}

/// libyuv has no way between two kinds of Y'CbCr but through R'G'B'.
PlaneConverter libyuv_through_argb(const Trial& trial) {
  const bool rec709 = trial.source.colorimetry().encoding == Encoding::rec709;
  const auto decode = rec709 ? libyuv::H420ToARGB : libyuv::I420ToARGB;
  const auto encode = is_full_range(trial.target) ? libyuv::ARGBToJ420 : libyuv::ARGBToI420;
  const int stride = 4 * trial.source.size().width;
  const auto argb = std::make_shared<Bytes>(stride * trial.source.size().height);
  return [=](const Planes& a, const Planes& b) {
    decode(a.data[0], a.stride[0], a.data[1], a.stride[1], a.data[2], a.stride[2], argb->data(),
           stride, a.width, a.height);
    encode(argb->data(), stride, b.data[0], b.stride[0], b.data[1], b.stride[1], b.data[2],
           b.stride[2], a.width, a.height);
  };
}

PlaneConverter libyuv_converter(const Trial& trial) {
  static const std::map<std::string, PlaneConverter> by_formats{
      {"YUYV NV12",
       [](const Planes& a, const Planes& b) {
         libyuv::YUY2ToNV12(a.data[0], a.stride[0], b.data[0], b.stride[0], b.data[1], b.stride[1],
                            a.width, a.height);
       }},
      {"NV12 XR24",
       [](const Planes& a, const Planes& b) {
         libyuv::NV12ToARGBMatrix(a.data[0], a.stride[0], a.data[1], a.stride[1], b.data[0],
                                  b.stride[0], &libyuv::kYuvH709Constants, a.width, a.height);
       }},
      {"YU12 BGR3",
       [](const Planes& a, const Planes& b) {
         libyuv::I420ToRGB24(a.data[0], a.stride[0], a.data[1], a.stride[1], a.data[2], a.stride[2],
                             b.data[0], b.stride[0], a.width, a.height);
       }},
      {"XR24 NV12",
       [](const Planes& a, const Planes& b) {
         libyuv::ARGBToNV12(a.data[0], a.stride[0], b.data[0], b.stride[0], b.data[1], b.stride[1],
                            a.width, a.height);
       }},
      {"YU12 YU12", [](const Planes& a, const Planes& b) {
         libyuv::I420Scale(a.data[0], a.stride[0], a.data[1], a.stride[1], a.data[2], a.stride[2],
                           a.width, a.height, b.data[0], b.stride[0], b.data[1], b.stride[1],
                           b.data[2], b.stride[2], b.width, b.height, libyuv::kFilterBilinear);
       }}};
  if (name_of(trial.source) == name_of(trial.target) &&
      trial.source.size() == trial.target.size()) {
    return libyuv_through_argb(trial);
  }
  return by_formats.at(name_of(trial.source) + " " + name_of(trial.target));
}

PlaneConverter swscale_converter(const Trial& trial) {
  const std::shared_ptr<SwsContext> context{sws_alloc_context(), sws_freeContext};
  const auto describe = [&](const std::string& side, const FrameFormat& format) {
    av_opt_set_int(context.get(), (side + "w").c_str(), format.size().width, 0);
    av_opt_set_int(context.get(), (side + "h").c_str(), format.size().height, 0);
    av_opt_set_int(context.get(), (side + "_format").c_str(), ffmpeg_format(format), 0);
    av_opt_set_int(context.get(), (side + "_range").c_str(), is_full_range(format), 0);
    return sws_getCoefficients(format.colorimetry().encoding == Encoding::rec709 ? SWS_CS_ITU709
                                                                                 : SWS_CS_ITU601);
  };
  const int* from = describe("src", trial.source);
  const int* to = describe("dst", trial.target);
  const bool scales = trial.source.size() != trial.target.size();
  av_opt_set_int(context.get(), "sws_flags", scales ? SWS_BILINEAR : SWS_POINT, 0);
  if (sws_init_context(context.get(), nullptr, nullptr) < 0) {
    throw std::runtime_error("swscale refuses the conversion");
  }
  sws_setColorspaceDetails(context.get(), from, is_full_range(trial.source), to,
                           is_full_range(trial.target), 0, 1 << 16, 1 << 16);
  return [context](const Planes& a, const Planes& b) {
    sws_scale(context.get(), a.data, a.stride, 0, a.height, b.data, b.stride);
  };
}

zimg_image_format zimg_format(const FrameFormat& format) {
  const pixel::Colorimetry& colorimetry = format.colorimetry();
  zimg_image_format image{};
  zimg_image_format_default(&image, ZIMG_API_VERSION);
  image.width = format.size().width;
  image.height = format.size().height;
  image.depth = format.pixel_format().depth;
  image.pixel_type = image.depth > 8 ? ZIMG_PIXEL_WORD : ZIMG_PIXEL_BYTE;
  image.subsample_w = image.subsample_h = 1;
  image.chroma_location = ZIMG_CHROMA_CENTER;
  image.color_family = ZIMG_COLOR_YUV;
  image.pixel_range = is_full_range(format) ? ZIMG_RANGE_FULL : ZIMG_RANGE_LIMITED;
  image.matrix_coefficients = std::map{
      std::pair{Encoding::bt601, ZIMG_MATRIX_ST170_M},
      {Encoding::rec709, ZIMG_MATRIX_BT709},
      {Encoding::bt2020,
       ZIMG_MATRIX_BT2020_NCL}}.at(colorimetry.encoding);
  image.transfer_characteristics = std::map{
      std::pair{pixel::Transfer::srgb, ZIMG_TRANSFER_IEC_61966_2_1},
      {pixel::Transfer::rec709, ZIMG_TRANSFER_BT709},
      {pixel::Transfer::smpte2084,
       ZIMG_TRANSFER_ST2084}}.at(colorimetry.transfer);
  image.color_primaries = colorimetry.colorspace == pixel::Colorspace::bt2020
                              ? ZIMG_PRIMARIES_BT2020
                              : ZIMG_PRIMARIES_BT709;
  return image;
}

PlaneConverter zimg_converter(const Trial& trial, [[maybe_unused]] bool avx2_at_most) {
  zimg_graph_builder_params options{};
  zimg_graph_builder_params_default(&options, ZIMG_API_VERSION);
  options.resample_filter = options.resample_filter_uv = ZIMG_RESIZE_BILINEAR;
  options.allow_approximate_gamma = 1;
  options.nominal_peak_luminance = 100;
  options.cpu_type = ZIMG_CPU_AUTO_64B;
#ifdef __x86_64__
  if (avx2_at_most) options.cpu_type = ZIMG_CPU_X86_AVX2;
#endif
  const zimg_image_format from = zimg_format(trial.source);
  const zimg_image_format to = zimg_format(trial.target);
  const std::shared_ptr<zimg_filter_graph> graph{zimg_filter_graph_build(&from, &to, &options),
                                                 zimg_filter_graph_free};
  std::size_t bytes = 0;
  if (!graph || zimg_filter_graph_get_tmp_size(graph.get(), &bytes) != ZIMG_ERROR_SUCCESS) {
    throw std::runtime_error("zimg refuses the conversion");
  }
  const std::shared_ptr<std::uint8_t[]> scratch = hwy::AllocateAligned<std::uint8_t>(bytes + 1);
  return [graph, scratch](const Planes& a, const Planes& b) {
    zimg_image_buffer_const in{ZIMG_API_VERSION};
    zimg_image_buffer out{ZIMG_API_VERSION};
    for (int plane = 0; plane < 3; ++plane) {
      in.plane[plane] = {a.data[plane], a.stride[plane], ZIMG_BUFFER_MAX};
      out.plane[plane] = {b.data[plane], b.stride[plane], ZIMG_BUFFER_MAX};
    }
    zimg_filter_graph_process(graph.get(), &in, &out, scratch.get(), nullptr, nullptr, nullptr,
                              nullptr);
  };
}

}  // namespace

Bytes p010_to_planar(const FrameFormat& format, const Bytes& frame) {
  Bytes planar(frame.size());
  const Planes to{format, planar.data()};
  const auto* luma = reinterpret_cast<const std::uint16_t*>(frame.data());
  const auto plane = [&](int index) { return reinterpret_cast<std::uint16_t*>(to.data[index]); };
  libyuv::P010ToI010(luma, to.width, luma + to.width * to.height, to.width, plane(0), to.width,
                     plane(1), to.width / 2, plane(2), to.width / 2, to.width, to.height);
  return planar;
}

void keep_ffmpeg_to_avx2() {
#ifdef __x86_64__
  av_force_cpu_flags(av_get_cpu_flags() & ~(AV_CPU_FLAG_AVX512 | AV_CPU_FLAG_AVX512ICL));
#endif
}

std::vector<Peer> peers_for(const Trial& trial, bool avx2_at_most) {
  av_log_set_level(AV_LOG_ERROR);
  std::vector<Peer> peers;
  if (!changes_light(trial)) {
    peers.push_back({"libyuv", on_planes(trial, libyuv_converter(trial))});
    peers.push_back({"swscale", on_planes(trial, swscale_converter(trial))});
  }
  const bool deep = name_of(trial.source) == "P010";
  if (name_of(trial.target) == "YU12" && (deep || name_of(trial.source) == "YU12")) {
    peers.push_back({"zimg", on_planes(trial, zimg_converter(trial, avx2_at_most))});
    if (deep) peers.back().prepare = std::bind_front(p010_to_planar, trial.source);
  }
  return peers;
}

}  // namespace cscam::test
