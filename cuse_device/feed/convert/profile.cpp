#include "feed/convert/profile.hpp"

#include <lcms2.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <new>
#include <stdexcept>
#include <thread>

namespace cscam::feed {
namespace {

using Profile = std::unique_ptr<void, cmsBool (*)(cmsHPROFILE)>;

Profile own_profile(cmsHPROFILE profile) {
  return {profile, cmsCloseProfile};
}

/// Returns null if the profile is unusable.
std::shared_ptr<void> make_transform(std::span<const std::uint8_t> bytes, cmsUInt32Number layout) {
  const Profile from = own_profile(cmsOpenProfileFromMem(bytes.data(), bytes.size()));
  const Profile to = own_profile(cmsCreate_sRGBProfile());
  if (!from || !to) return nullptr;
  // A grey picture's three channels are alike, so its profile reads the first and skips the rest.
  const cmsUInt32Number grey = COLORSPACE_SH(PT_GRAY) | CHANNELS_SH(1) |
                               EXTRA_SH(2 + T_EXTRA(layout)) | BYTES_SH(T_BYTES(layout));
  cmsHTRANSFORM transform =
      cmsCreateTransform(from.get(), cmsGetColorSpace(from.get()) == cmsSigGrayData ? grey : layout,
                         to.get(), layout, INTENT_PERCEPTUAL, cmsFLAGS_NOCACHE);
  return transform ? std::shared_ptr<void>{transform, cmsDeleteTransform} : nullptr;
}

ProfileKind examine(std::span<const std::uint8_t> profile) {
  const std::shared_ptr<void> transform = make_transform(profile, TYPE_RGB_8);
  if (!transform) return ProfileKind::unusable;
  constexpr std::array<std::uint8_t, 21> probes{12,  12,  12, 60, 60, 60,  128, 128, 128, 220, 220,
                                                220, 200, 90, 90, 90, 200, 90,  90,  90,  200};
  std::array<std::uint8_t, probes.size()> seen{};
  cmsDoTransform(transform.get(), probes.data(), seen.data(), probes.size() / 3);
  const bool same = std::ranges::equal(
      probes, seen, [](int one, int other) { return std::abs(one - other) <= 1; });
  return same ? ProfileKind::srgb : ProfileKind::other;
}

cmsUInt32Number layout_of(const pixel::PixelFormat& format) {
  if (format.depth > 8) return format.has_alpha ? TYPE_BGRA_16 : TYPE_RGB_16;
  return format.has_alpha ? TYPE_BGRA_8 : TYPE_RGB_8;
}

std::vector<std::uint8_t> make_display_p3(bool linear) {
  // SMPTE EG 432-1's primaries, and sRGB's curve.
  const cmsCIExyY white{0.3127, 0.3290, 1};
  const cmsCIExyYTRIPLE primaries{{0.680, 0.320, 1}, {0.265, 0.690, 1}, {0.150, 0.060, 1}};
  constexpr double srgb[] = {2.4, 1 / 1.055, 0.055 / 1.055, 1 / 12.92, 0.04045};
  const std::unique_ptr<cmsToneCurve, void (*)(cmsToneCurve*)> curve{
      linear ? cmsBuildGamma(nullptr, 1) : cmsBuildParametricToneCurve(nullptr, 4, srgb),
      cmsFreeToneCurve};
  cmsToneCurve* const curves[] = {curve.get(), curve.get(), curve.get()};
  const Profile profile =
      own_profile(curve ? cmsCreateRGBProfile(&white, &primaries, curves) : nullptr);
  cmsUInt32Number size = 0;
  if (!profile || !cmsSaveProfileToMem(profile.get(), nullptr, &size)) throw std::bad_alloc{};
  std::vector<std::uint8_t> bytes(size);
  cmsSaveProfileToMem(profile.get(), bytes.data(), &size);
  return bytes;
}

}  // namespace

ProfileKind kind_of(std::span<const std::uint8_t> profile) {
  static std::vector<std::uint8_t> last;
  static ProfileKind kind = ProfileKind::unusable;
  if (!std::ranges::equal(profile, last)) {
    kind = examine(profile);
    last.assign(profile.begin(), profile.end());
  }
  return kind;
}

std::vector<std::uint8_t> display_p3_profile(bool linear) {
  // A profile contains its creation time. Each is made only once, so that copies compare equal.
  static const std::array profiles{make_display_p3(false), make_display_p3(true)};
  return profiles[linear];
}

ToSrgb::ToSrgb(std::span<const std::uint8_t> profile, const pixel::FrameFormat& format)
    : transform_(make_transform(profile, layout_of(format.pixel_format()))),
      format_(format),
      slices_(std::clamp(std::thread::hardware_concurrency(), 1U, 4U)),
      threads_(slices_,
               [this](std::size_t /*thread*/, std::size_t slice) { convert_slice(slice); }) {
  if (!transform_) throw std::runtime_error{"cannot convert from the ICC profile"};
}

void ToSrgb::convert(std::span<std::uint8_t> frame) {
  frame_ = frame;
  threads_.run(slices_);
}

void ToSrgb::convert_slice(std::size_t slice) const {
  const auto [width, height] = format_.size();
  const std::size_t first = height * slice / slices_;
  const std::size_t lines = height * (slice + 1) / slices_ - first;
  std::uint8_t* const start = frame_.data() + first * format_.strides()[0];
  cmsDoTransform(transform_.get(), start, start, lines * width);
}

}  // namespace cscam::feed
