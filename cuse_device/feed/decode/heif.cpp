#include <fmt/format.h>
#include <libheif/heif.h>

#include <utility>
#include <vector>

#include "feed/decode/heif_sizes.hpp"
#include "feed/decode/image_sources.hpp"
#include "feed/decode/missing_decoders.hpp"
#include "feed/decode/size_limits.hpp"

namespace cscam::feed {
namespace {

template <class Object, auto release>
struct Handle {
  Handle() = default;
  Handle(const Handle&) = delete;
  Handle& operator=(const Handle&) = delete;
  ~Handle() {
    if (object) release(object);
  }

  Object* object = nullptr;
};

AVPixelFormat planar_rgb(int depth, bool alpha) {
  if (depth == 8) return alpha ? AV_PIX_FMT_GBRAP : AV_PIX_FMT_GBRP;
  return av_get_pix_fmt(fmt::format("gbr{}p{}", alpha ? "a" : "", depth).c_str());
}

class HeifSource final : public FrameSource {
 public:
  HeifSource(std::string name, const std::string& file) : name_(std::move(name)) {
    require_decoder(file);
    Handle<heif_context, heif_context_free> context;
    context.object = heif_context_alloc();
#if LIBHEIF_HAVE_VERSION(1, 19, 0)
    // This also covers the codecs that only these versions have.
    heif_context_get_security_limits(context.object)->max_image_size_pixels = image_limit.pixels;
#endif
    verify(heif_context_read_from_memory_without_copy(context.object, file.data(), file.size(),
                                                      nullptr));
    Handle<heif_image_handle, heif_image_handle_release> primary;
    verify(heif_context_get_primary_image_handle(context.object, &primary.object));
    Handle<heif_image, heif_image_release> image;
    verify(heif_decode_image(primary.object, &image.object, heif_colorspace_RGB, heif_chroma_444,
                             nullptr));
    copy_samples(image.object);
    read_colour(primary.object, image.object);
  }

  std::optional<DecodedFrame> next() override {
    if (std::exchange(shown_, true)) return std::nullopt;
    return DecodedFrame{.frame = frame_.get(),
                        .duration = av_q2d(av_inv_q(rate())),
                        .profile = profile_,
                        .peak = peak_};
  }

  bool rewind() override {
    shown_ = false;
    return true;
  }

 private:
  /// Throws if the decoder is missing, with a package's name, which libheif's own message lacks. It
  /// also loads libheif's plug-ins.
  void require_decoder(std::string_view file) const {
    const std::string_view brands = file.substr(0, 64);
    const bool is_avif = brands.find("avif") != brands.npos;
    const bool is_heic = brands.find("hei") != brands.npos;
    const auto advice = advice_if_missing(is_avif ? heif_compression_AV1 : heif_compression_HEVC);
    if (!advice || !(is_avif || is_heic)) return;
    throw std::runtime_error{fmt::format("{} needs libheif's {} decoder, which is missing: {}",
                                         name_, is_avif ? "AV1" : "HEVC", *advice)};
  }

  void verify(const heif_error& error) const {
    if (error.code == heif_error_Ok) return;
    throw std::runtime_error{
        fmt::format("{} is damaged, cut off, or of a kind that libheif cannot decode: {}", name_,
                    error.message)};
  }

  void copy_samples(const heif_image* image) {
    const int depth = heif_image_get_bits_per_pixel_range(image, heif_channel_G);
    const bool alpha = heif_image_has_channel(image, heif_channel_Alpha) != 0;
    frame_->format = planar_rgb(depth, alpha);
    frame_->width = heif_image_get_width(image, heif_channel_G);
    frame_->height = heif_image_get_height(image, heif_channel_G);
    check(av_frame_get_buffer(frame_.get(), 0), "cannot decode " + name_);
    constexpr heif_channel channels[] = {heif_channel_G, heif_channel_B, heif_channel_R,
                                         heif_channel_Alpha};
    for (int plane = 0; plane < (alpha ? 4 : 3); ++plane) {
      const heif_channel channel = channels[plane];
      if (heif_image_get_bits_per_pixel_range(image, channel) != depth ||
          heif_image_get_width(image, channel) != frame_->width ||
          heif_image_get_height(image, channel) != frame_->height) {
        throw std::runtime_error{name_ +
                                 " has an alpha channel of another size or depth than its picture"};
      }
      int stride = 0;
      const std::uint8_t* const samples = heif_image_get_plane_readonly(image, channel, &stride);
      av_image_copy_plane(frame_->data[plane], frame_->linesize[plane], samples, stride,
                          frame_->width * (depth > 8 ? 2 : 1), frame_->height);
    }
  }

  void read_colour(const heif_image_handle* primary, const heif_image* image) {
    profile_.resize(heif_image_handle_get_raw_color_profile_size(primary));
    if (!profile_.empty())
      verify(heif_image_handle_get_raw_color_profile(primary, profile_.data()));
    Handle<heif_color_profile_nclx, heif_nclx_color_profile_free> tags;
    if (heif_image_handle_get_nclx_color_profile(primary, &tags.object).code == heif_error_Ok) {
      // Both libraries use the numbers of ITU-T H.273.
      frame_->color_primaries = static_cast<AVColorPrimaries>(tags.object->color_primaries);
      frame_->color_trc =
          static_cast<AVColorTransferCharacteristic>(tags.object->transfer_characteristics);
    }
    if (heif_image_has_content_light_level(image)) {
      heif_content_light_level level{};
      heif_image_get_content_light_level(image, &level);
      if (level.max_content_light_level != 0) peak_ = level.max_content_light_level;
    }
  }

  const std::string name_;
  Owned<AVFrame> frame_ = own(av_frame_alloc());
  std::vector<std::uint8_t> profile_;
  std::optional<double> peak_;
  bool shown_ = false;
};

}  // namespace

std::unique_ptr<FrameSource> open_heif(const std::string& name, const std::string& file) {
  const auto sizes = declared_sizes(file);
  if (!sizes) throw std::runtime_error{name + " is damaged: its images overlap in the file"};
  for (const DeclaredSize& size : *sizes) check_size(name, size.width, size.height, image_limit);
  return std::make_unique<HeifSource>(name, file);
}

}  // namespace cscam::feed
