#include <fmt/format.h>
#include <libheif/heif.h>

#include <utility>
#include <vector>

#include "feed/decode/heif_sizes.hpp"
#include "feed/decode/image_sources.hpp"
#include "feed/decode/missing_decoders.hpp"
#include "feed/decode/size_limits.hpp"
#include "feed/decode/still.hpp"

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

class HeifSource final : public StillSource {
 public:
  HeifSource(std::string name, std::string file) : name_(std::move(name)), file_(std::move(file)) {
    initialise_libheif();
    require_decoder(file_);
    context_.object = heif_context_alloc();
#if LIBHEIF_HAVE_VERSION(1, 19, 0)
    heif_security_limits& limits = *heif_context_get_security_limits(context_.object);
    // This also covers the codecs that only these versions have.
    limits.max_image_size_pixels = image_limit.pixels;
    // The largest photos have more tiles than libheif allows by default, and each is an item.
    limits.max_items = most_tiles;
    limits.max_children_per_box = most_tiles;
#endif
    verify(heif_context_read_from_memory_without_copy(context_.object, file_.data(), file_.size(),
                                                      nullptr));
    verify(heif_context_get_primary_image_handle(context_.object, &primary_.object));
  }

  std::optional<DecodedFrame> outline() override {
    // A smaller photo takes about a second, which is worth it to find damage at the start.
    constexpr std::int64_t fewest_pixels = 30'000'000;
    frame_->width = heif_image_handle_get_width(primary_.object);
    frame_->height = heif_image_handle_get_height(primary_.object);
    frame_->format = planar_rgb(heif_image_handle_get_luma_bits_per_pixel(primary_.object),
                                heif_image_handle_has_alpha_channel(primary_.object) != 0);
    if (std::int64_t{frame_->width} * frame_->height < fewest_pixels ||
        frame_->format == AV_PIX_FMT_NONE || is_cut_off(file_))
      return std::nullopt;
    return described_frame();
  }

 private:
  [[maybe_unused]] static constexpr std::uint32_t most_tiles = 8192;

  DecodedFrame decode() override {
    Handle<heif_image, heif_image_release> image;
    verify(heif_decode_image(primary_.object, &image.object, heif_colorspace_RGB, heif_chroma_444,
                             nullptr));
    copy_samples(image.object);
    DecodedFrame decoded = described_frame();
    if (heif_image_has_content_light_level(image.object)) {
      heif_content_light_level level{};
      heif_image_get_content_light_level(image.object, &level);
      if (level.max_content_light_level != 0) decoded.peak = level.max_content_light_level;
    }
    return decoded;
  }

  /// Throws if the decoder is missing, with a package's name, which libheif's own message lacks.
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

  /// Returns `frame_` with what the file says about its colours.
  DecodedFrame described_frame() {
    const heif_image_handle* const primary = primary_.object;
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
    return {.frame = frame_.get(),
            .premultiplied = heif_image_handle_is_premultiplied_alpha(primary) != 0,
            .profile = profile_};
  }

  const std::string name_;
  const std::string file_;
  Handle<heif_context, heif_context_free> context_;
  Handle<heif_image_handle, heif_image_handle_release> primary_;
  Owned<AVFrame> frame_ = own(av_frame_alloc());
  std::vector<std::uint8_t> profile_;
};

}  // namespace

std::unique_ptr<FrameSource> open_heif(const std::string& name, std::string file) {
  const auto sizes = declared_sizes(file);
  if (!sizes) throw std::runtime_error{name + " is damaged: its images overlap in the file"};
  for (const DeclaredSize& size : sizes->pictures)
    check_size(name, size.width, size.height, image_limit);
  // The tiles have padding, and a photo may also have grids of alpha, depth and gain.
  constexpr std::uint64_t most_pixels_of_tiles = 4 * image_limit.pixels;
  if (sizes->pixels_of_tiles > most_pixels_of_tiles) {
    throw std::runtime_error{
        fmt::format("{} is too large: it declares tiles of {} megapixels in all, and may have {}",
                    name, sizes->pixels_of_tiles / 1'000'000, most_pixels_of_tiles / 1'000'000)};
  }
  return std::make_unique<HeifSource>(name, std::move(file));
}

}  // namespace cscam::feed
