#include "cscam/pixel/spec.hpp"

#include "pixel/all_values.hpp"
#include "pixel/checks.hpp"

namespace cscam::test {
namespace {

std::string normal(std::string_view spec) {
  return pixel::to_string(format_of(spec));
}

std::string error_of(std::string_view source, std::string_view target = "") {
  try {
    trial_of(source, target);
  } catch (const pixel::SpecError& error) {
    return error.what();
  }
  return "no error";
}

TEST_SUITE_BEGIN("spec");

TEST_CASE("a SPEC has the keys and values of v4l2-ctl") {
  const pixel::Spec spec = pixel::parse_spec(
      "width=1920,height=1080,pixelformat=NM12,colorspace=470bg,xfer=rec709,ycbcr=bt2020c,"
      "quantization=lim-range,field=seq_bt,bytesperline=2048,bytesperline=1984,premul-alpha=1");
  CHECK(spec.width == 1920U);
  CHECK(spec.height == 1080U);
  CHECK(spec.pixel_format == pixel::find_format(pixel::fourcc("NM12")));
  CHECK(spec.field == Field::sequential_bt);
  CHECK(spec.strides == pixel::Strides{2048, 1984});
  CHECK(spec.colorimetry == pixel::ColorimetryRequest{Colorspace::system_bg, Transfer::rec709,
                                                      Encoding::bt2020_const_lum,
                                                      Quantization::limited, true});
}

TEST_CASE("common spellings, letter case and spaces make no difference") {
  const std::string expected =
      "width=1280,height=720,pixelformat=YU12,colorspace=rec709,xfer=709,ycbcr=709,"
      "quantization=full-range";
  for (const char* spec : {"1280x720,yuv420p,bt709,full", " BT.709 , yuvj420p,, 1280 X 720 \r\n",
                           "W = 1280,h=720,pix_fmt=I420,Colourspace=Rec.709,range=PC,xfer=default",
                           "1280x720,yu12,colorspace=709,full_range,field=any"}) {
    CHECK(normal(spec) == expected);
  }
  CHECK(normal("2x2,gray16be") == normal("2x2,y16_be"));
  CHECK(normal("2x2,yuyv,colorspace=jpeg") == normal("2x2,YUY2,srgb,full"));
  CHECK(normal("2x2,yuvj422p,limited") == normal("2x2,422P"));
}

TEST_CASE("a colorspace without its key brings its own curve and encoding") {
  using Request = pixel::ColorimetryRequest;
  CHECK(pixel::parse_spec("colorspace=bt709").colorimetry == Request{Colorspace::rec709});
  CHECK(pixel::parse_spec("bt709").colorimetry ==
        Request{Colorspace::rec709, Transfer::rec709, Encoding::rec709});
  CHECK(pixel::parse_spec("pq,bt2020").colorimetry ==
        Request{Colorspace::bt2020, Transfer::smpte2084, Encoding::bt2020});
  CHECK(pixel::parse_spec("bt601").colorimetry == Request{.encoding = Encoding::bt601});
}

TEST_CASE("every format is spelled in a way that reads back") {
  const Choose choose = seeded(1);
  for (int round = 0; round < 3000; ++round) {
    const pixel::FrameFormat format = random_trial(choose, {true, true, true, false, true}).source;
    CHECK_MESSAGE(format_of(pixel::to_string(format)) == format, pixel::to_string(format));
  }
  CHECK(format_of(normal("641x3,mjpeg")) == format_of("641x3,MJPG"));
}

TEST_CASE("a target keeps the source's picture, but not its stride") {
  const auto target = [](const char* source, const char* spec) {
    return pixel::to_string(trial_of(source, spec).target);
  };
  CHECK(target("64x48,yuyv,bytesperline=200,seq_tb", "") == normal("64x48,yuyv,seq_tb"));
  CHECK(target("64x48,yuyv,interlaced", "alternate") == normal("64x24,yuyv,alternate"));
  CHECK(target("64x24,yuyv,top", "progressive") == normal("64x48,yuyv"));
  CHECK(target("64x24,yuyv,alternate", "mjpeg") == normal("64x48,mjpeg"));
  CHECK(target("63x47,rgb24", "nv12") == normal("64x48,nv12"));
}

TEST_CASE("an error names the cause and the valid values") {
  const std::array<const char*, 3> rows[] = {
      {"colorspace=rec907", "unknown colorspace 'rec907'", "rec709, 470m"},
      {"xfer=hlg", "unknown xfer 'hlg'", "smpte2084"},
      {"hsv=601", "unknown hsv '601'", "180, 256"},
      {"quantization=", "unknown quantization ''", "full-range, lim-range"},
      {"field=both", "unknown field 'both'", "interlaced_bt"},
      {"pixelformat=H264", "unknown pixelformat 'H264'", "NV12, "},
      {"widht=4", "unknown key 'widht'", "width, height"},
      {"sideways", "'sideways' is not a size", "valid keys are width"},
      {"width", "width needs a value", "width="},
      {"none", "needs its key", "field=none"},
      {"width=-4", "not '-4'", "from 1 to 16384"},
      {"width=1.5", "not '1.5'", "whole number"},
      {"0x4", "not '0'", "from 1 to 16384"},
      {"4x99999999999999999999", "height must be", "from 1 to 16384"},
      {"4x4,width=4", "width is given twice", ""},
      {"ycbcr=601,hsv=180", "ycbcr or hsv is given twice", ""},
      {"stride=1,stride=1,stride=1,stride=1", "bytesperline is given more than", "3"},
      {"4x4", "pixel format is missing", "pixelformat=YUYV"},
      {"yuyv,width=4", "do not say their size", "height=720"},
      {"5x4,yuyv", "YUYV cannot have width=5", "is 6"},
      {"4x6,nv12,interlaced", "with field=interlaced cannot have height=6", "is 8"},
      {"4x4,yuyv,bytesperline=6", "cannot have bytesperline=6", "is 8"},
      {"4x4,nv12,stride=4,stride=4", "NV12 takes at most 1", "bytesperline"},
      {"mjpeg,top", "cannot have field=top", "none"},
  };
  for (const auto& row : rows) {
    const std::string message = error_of(row[0]);
    INFO(message);
    CHECK(message.find(row[1]) != std::string::npos);
    CHECK(message.find(row[2]) != std::string::npos);
  }
  CHECK(error_of("4x4,rgb24", "5x5,nv12").starts_with("NV12 cannot have width=5"));
}

TEST_CASE("the user's text comes back short and harmless") {
  CHECK(error_of("xfer={}\n\033[2J\xff!")
            .starts_with("unknown xfer '{}?"
                         "?[2J?!'"));
  CHECK(error_of("xfer=" + std::string(10000, 'a')).size() < 200);
}

TEST_SUITE_END();

}  // namespace
}  // namespace cscam::test
