#include "feed/decode/svg.hpp"

#include <algorithm>
#include <cmath>

namespace cscam::feed {

void enlarge_small_svg(AVCodecContext& decoder, const AVPacket& packet) {
  constexpr double width = 1280;
  constexpr double height = 720;
  // The decoder tells the size only by drawing the picture.
  const Owned<AVFrame> declared = own(av_frame_alloc());
  if (avcodec_send_packet(&decoder, &packet) < 0 ||
      avcodec_receive_frame(&decoder, declared.get()) < 0)
    return;
  const double scale = std::min(width / declared->width, height / declared->height);
  if (scale <= 1) return;
  av_opt_set_int(decoder.priv_data, "keep_ar", 0, 0);
  av_opt_set_int(decoder.priv_data, "width", std::lround(declared->width * scale), 0);
  av_opt_set_int(decoder.priv_data, "height", std::lround(declared->height * scale), 0);
}

}  // namespace cscam::feed
