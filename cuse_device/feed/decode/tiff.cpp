#include <fmt/format.h>
#include <lcms2.h>
#include <tiffio.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <cstring>
#include <span>
#include <utility>
#include <vector>

#include "feed/decode/failures.hpp"
#include "feed/decode/image_sources.hpp"
#include "feed/decode/size_limits.hpp"
#include "feed/decode/still.hpp"

namespace cscam::feed {
namespace {

/// No tile or strip of a picture within `image_limit` needs more.
constexpr tmsize_t largest_tiff_block = tmsize_t{2000} << 20;
constexpr std::uint16_t full_scale = 65535;

/// A TIFF file in memory, open in libtiff, at its first page.
class TiffFile {
 public:
  TiffFile(std::string name, std::string bytes) : name_(std::move(name)), bytes_(std::move(bytes)) {
    const std::unique_ptr<TIFFOpenOptions, void (*)(TIFFOpenOptions*)> options{
        TIFFOpenOptionsAlloc(), TIFFOpenOptionsFree};
    if (!options) throw std::bad_alloc{};
    TIFFOpenOptionsSetMaxSingleMemAlloc(options.get(), largest_tiff_block);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), note_error, this);
    TIFFOpenOptionsSetWarningHandlerExtR(
        options.get(), [](TIFF*, void*, const char*, const char*, va_list) { return 1; }, nullptr);
    tiff_.reset(TIFFClientOpenExt(
        "TIFF", "r", this, read, [](thandle_t, void*, tmsize_t) { return tmsize_t{-1}; }, seek,
        [](thandle_t) { return 0; },
        [](thandle_t self) -> toff_t { return static_cast<TiffFile*>(self)->bytes_.size(); },
        nullptr, nullptr, options.get()));
    if (!tiff_) throw damaged();
  }
  TiffFile(const TiffFile&) = delete;
  TiffFile& operator=(const TiffFile&) = delete;

  TIFF* get() const { return tiff_.get(); }
  const std::string& name() const { return name_; }

  /// `Value` must be the type that libtiff has for the tag. A tag that is absent gives its default,
  /// or else zero.
  template <class Value>
  Value field(ttag_t tag) const {
    Value value{};
    TIFFGetFieldDefaulted(get(), tag, &value);
    return value;
  }

  template <class Count, class Element>
  std::span<const Element> list(ttag_t tag) const {
    Count count = 0;
    const Element* first = nullptr;
    if (!TIFFGetField(get(), tag, &count, &first)) return {};
    return {first, count};
  }

  std::runtime_error damaged() const {
    return std::runtime_error{
        fmt::format("{} is a TIFF image that is damaged or cut off: {}", name_, error_.data())};
  }
  std::runtime_error unsupported(std::string_view cause) const {
    return std::runtime_error{
        fmt::format("{} is a kind of TIFF image that cscam cannot decode: {}", name_, cause)};
  }

 private:
  static int note_error(TIFF* /*tiff*/, void* self, const char* /*function*/, const char* format,
                        va_list arguments) {
    auto& error = static_cast<TiffFile*>(self)->error_;
    std::vsnprintf(error.data(), error.size(), format, arguments);
    return 1;
  }

  static tmsize_t read(thandle_t self, void* to, tmsize_t count) {
    TiffFile& file = *static_cast<TiffFile*>(self);
    if (file.position_ >= file.bytes_.size()) return 0;
    const std::size_t copied = file.bytes_.copy(static_cast<char*>(to), count, file.position_);
    file.position_ += copied;
    return static_cast<tmsize_t>(copied);
  }

  static toff_t seek(thandle_t self, toff_t offset, int whence) {
    TiffFile& file = *static_cast<TiffFile*>(self);
    if (whence == SEEK_CUR) offset += file.position_;
    if (whence == SEEK_END) offset += file.bytes_.size();
    return file.position_ = offset;
  }

  const std::string name_;
  const std::string bytes_;
  toff_t position_ = 0;
  std::array<char, 256> error_{};
  std::unique_ptr<TIFF, void (*)(TIFF*)> tiff_{nullptr, TIFFClose};
};

template <class Word>
Word word_at(const std::uint8_t* words, std::size_t index) {
  Word word{};
  std::memcpy(&word, words + index * sizeof word, sizeof word);
  return word;
}

double from_half(std::uint16_t half) {
  const int exponent = half >> 10 & 31;
  const double size = std::ldexp((half & 1023) + (exponent ? 1024 : 0), std::max(exponent, 1) - 25);
  return half >> 15 ? -size : size;
}

/// How a page stores each sample.
struct SampleType {
  unsigned bits;
  unsigned format;

  bool is_readable() const {
    if (format == SAMPLEFORMAT_IEEEFP) return bits == 16 || bits == 32 || bits == 64;
    return (format == SAMPLEFORMAT_UINT || format == SAMPLEFORMAT_INT) &&
           ((bits >= 1 && bits <= 16) || bits == 32);
  }

  /// Returns a sample of a line, scaled to 16 bits.
  std::uint16_t read(const std::uint8_t* line, std::size_t index) const {
    if (format == SAMPLEFORMAT_IEEEFP) {
      const double value = read_real(line, index);
      return value > 0 ? std::lround(std::min(value, 1.0) * full_scale) : 0;
    }
    return read_integer(line, index) ^ (format == SAMPLEFORMAT_INT ? 0x8000 : 0);
  }

 private:
  double read_real(const std::uint8_t* line, std::size_t index) const {
    if (bits == 16) return from_half(word_at<std::uint16_t>(line, index));
    return bits == 32 ? word_at<float>(line, index) : word_at<double>(line, index);
  }

  std::uint16_t read_integer(const std::uint8_t* line, std::size_t index) const {
    if (bits == 8) return line[index] * 257;
    if (bits == 16) return word_at<std::uint16_t>(line, index);
    if (bits == 32) return word_at<std::uint32_t>(line, index) >> 16;
    std::uint32_t value = 0;
    for (std::size_t bit = index * bits; bit < (index + 1) * bits; ++bit)
      value = value << 1 | (line[bit / 8] >> (7 - bit % 8) & 1);
    return value * full_scale / ((1U << bits) - 1);
  }
};

/// Decodes the first page. libtiff's own conversion to RGBA keeps only 8 bits and gets Lab wrong,
/// so it is used only for what has no plain samples: Y'CbCr and LogLuv.
class TiffSource final : public StillSource {
 public:
  TiffSource(std::string name, std::string file) : file_(std::move(name), std::move(file)) {
    const std::size_t pages = choose_page();
    if (pages > 1)
      warn_once(fmt::format("{} has {} pages, and only the first is shown", file_.name(), pages));
    width_ = file_.field<std::uint32_t>(TIFFTAG_IMAGEWIDTH);
    height_ = file_.field<std::uint32_t>(TIFFTAG_IMAGELENGTH);
    check_size(file_.name(), width_, height_, image_limit);
    if (TIFFIsTiled(file_.get())) {
      check_size(file_.name(), file_.field<std::uint32_t>(TIFFTAG_TILEWIDTH),
                 file_.field<std::uint32_t>(TIFFTAG_TILELENGTH), image_limit);
    }
  }

 private:
  using Pixel = std::array<std::uint16_t, 4>;

  /// Goes to the first page that is not a thumbnail or a mask, and returns how many there are.
  std::size_t choose_page() {
    constexpr tdir_t most_counted = 10'000;
    std::vector<tdir_t> pages;
    tdir_t index = 0;
    do {
      const auto kind = file_.field<std::uint32_t>(TIFFTAG_SUBFILETYPE);
      if ((kind & (FILETYPE_REDUCEDIMAGE | FILETYPE_MASK)) == 0) pages.push_back(index);
    } while (++index < most_counted && TIFFReadDirectory(file_.get()));
    if (!TIFFSetDirectory(file_.get(), pages.empty() ? 0 : pages.front())) throw file_.damaged();
    return pages.size();
  }

  DecodedFrame decode() override {
    const auto compression = file_.field<std::uint16_t>(TIFFTAG_COMPRESSION);
    if (!TIFFIsCODECConfigured(compression))
      throw file_.unsupported(fmt::format("this libtiff lacks compression {}", compression));
    photometric_ = file_.field<std::uint16_t>(TIFFTAG_PHOTOMETRIC);
    if (photometric_ == PHOTOMETRIC_YCBCR && compression == COMPRESSION_JPEG &&
        file_.field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_CONTIG) {
      TIFFSetField(file_.get(), TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      photometric_ = PHOTOMETRIC_RGB;
    }
    frame_->width = static_cast<int>(width_);
    frame_->height = static_cast<int>(height_);

    DecodedFrame decoded{
        .frame = frame_.get(),
        .orientation = from_exif_value(file_.field<std::uint16_t>(TIFFTAG_ORIENTATION))};
    if (colour_count() != 0) {
      decoded.premultiplied = alpha_kind() == EXTRASAMPLE_ASSOCALPHA;
      read_samples();
    } else {
      read_as_rgba();
    }
    if (!is_lab()) decoded.profile = file_.list<std::uint32_t, std::uint8_t>(TIFFTAG_ICCPROFILE);
    // A fax has half as many lines as columns to the inch.
    const double aspect =
        file_.field<float>(TIFFTAG_YRESOLUTION) / file_.field<float>(TIFFTAG_XRESOLUTION);
    if (aspect >= 1.0 / 8 && aspect <= 8) decoded.pixel_aspect = aspect;
    return decoded;
  }

  bool is_grey() const {
    return photometric_ == PHOTOMETRIC_MINISBLACK || photometric_ == PHOTOMETRIC_MINISWHITE;
  }
  bool is_lab() const {
    return photometric_ == PHOTOMETRIC_CIELAB || photometric_ == PHOTOMETRIC_ICCLAB;
  }

  /// How many of a pixel's samples are its colour, or 0 if `read_samples` cannot convert them.
  unsigned colour_count() const {
    if (is_grey() || photometric_ == PHOTOMETRIC_PALETTE) return 1;
    if (photometric_ == PHOTOMETRIC_RGB || is_lab()) return 3;
    return photometric_ == PHOTOMETRIC_SEPARATED ? 4 : 0;
  }

  std::uint16_t alpha_kind() const {
    const auto extras = file_.list<std::uint16_t, std::uint16_t>(TIFFTAG_EXTRASAMPLES);
    return extras.empty() ? EXTRASAMPLE_UNSPECIFIED : extras.front();
  }

  void allocate(AVPixelFormat layout) {
    frame_->format = layout;
    check(av_frame_get_buffer(frame_.get(), 1), "cannot decode " + file_.name());
  }

  void read_as_rgba() {
    std::array<char, 1024> refusal{};
    if (!TIFFRGBAImageOK(file_.get(), refusal.data())) throw file_.unsupported(refusal.data());
    allocate(AV_PIX_FMT_0BGR32);
    frame_->linesize[0] = 4 * frame_->width;
    // Asking for the file's own orientation leaves the pixels in the order in which they are
    // stored.
    if (!TIFFReadRGBAImageOriented(file_.get(), width_, height_,
                                   reinterpret_cast<std::uint32_t*>(frame_->data[0]),
                                   file_.field<std::uint16_t>(TIFFTAG_ORIENTATION), 1))
      throw file_.damaged();
  }

  void read_samples() {
    type_ = {file_.field<std::uint16_t>(TIFFTAG_BITSPERSAMPLE),
             file_.field<std::uint16_t>(TIFFTAG_SAMPLEFORMAT)};
    const unsigned stored = file_.field<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL);
    if (!type_.is_readable() || stored < colour_count()) {
      throw file_.unsupported(fmt::format("it has {} samples of {} bits, in sample format {}",
                                          stored, type_.bits, type_.format));
    }
    has_alpha_ = stored > colour_count() && alpha_kind() != EXTRASAMPLE_UNSPECIFIED;
    constexpr AVPixelFormat layouts[2][2][2] = {
        {{AV_PIX_FMT_GRAY8, AV_PIX_FMT_YA8}, {AV_PIX_FMT_RGB24, AV_PIX_FMT_RGBA}},
        {{AV_PIX_FMT_GRAY16, AV_PIX_FMT_YA16}, {AV_PIX_FMT_RGB48, AV_PIX_FMT_RGBA64}}};
    allocate(layouts[type_.bits > 8][!is_grey()][has_alpha_]);
    if (is_lab()) make_lab_transform();
    if (photometric_ == PHOTOMETRIC_PALETTE &&
        (type_.bits > 16 ||
         !TIFFGetField(file_.get(), TIFFTAG_COLORMAP, &palette_[0], &palette_[1], &palette_[2])))
      throw file_.unsupported("it has no palette for its pixels");

    // A strip is a tile as wide as the page.
    TIFF* const tiff = file_.get();
    const bool tiled = TIFFIsTiled(tiff) != 0;
    const auto tile_width = tiled ? file_.field<std::uint32_t>(TIFFTAG_TILEWIDTH) : width_;
    const auto tile_height = std::min(
        height_, file_.field<std::uint32_t>(tiled ? TIFFTAG_TILELENGTH : TIFFTAG_ROWSPERSTRIP));
    const tmsize_t line_bytes = tiled ? TIFFTileRowSize(tiff) : TIFFScanlineSize(tiff);
    const tmsize_t tile_bytes = tiled ? TIFFTileSize(tiff) : TIFFStripSize(tiff);
    const bool planar = file_.field<std::uint16_t>(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE;
    const unsigned used = colour_count() + has_alpha_;
    const std::uint16_t planes = planar ? used : 1;
    if (tile_width == 0 || tile_height == 0 || line_bytes <= 0 || tile_bytes <= 0)
      throw file_.damaged();
    if (tile_bytes > largest_tiff_block / planes)
      throw file_.unsupported("a strip or a tile of it is too large");
    // Left uninitialised, it takes no memory if the file only claims to be large.
    const auto tile = std::make_unique_for_overwrite<std::uint8_t[]>(planes * tile_bytes);

    for (std::uint32_t top = 0; top < height_; top += tile_height) {
      const std::uint32_t lines = std::min(tile_height, height_ - top);
      for (std::uint32_t left = 0; left < width_; left += tile_width) {
        for (std::uint16_t plane = 0; plane < planes; ++plane) {
          void* const to = &tile[plane * tile_bytes];
          const tmsize_t count =
              tiled
                  ? TIFFReadTile(tiff, to, left, top, 0, plane)
                  : TIFFReadEncodedStrip(tiff, TIFFComputeStrip(tiff, top, plane), to, tile_bytes);
          if (count < lines * line_bytes) throw file_.damaged();
        }
        for (std::uint32_t y = 0; y < lines; ++y) {
          const std::uint8_t* const line = &tile[y * line_bytes];
          store_line(left, top + y, std::min(tile_width, width_ - left),
                     [&](std::size_t x, unsigned sample) {
                       return planar ? type_.read(line + sample * tile_bytes, x)
                                     : type_.read(line, x * stored + sample);
                     });
        }
      }
    }
  }

  void make_lab_transform() {
    using OwnedProfile = std::unique_ptr<void, cmsBool (*)(cmsHPROFILE)>;
    const OwnedProfile lab{cmsCreateLab4Profile(nullptr), cmsCloseProfile};
    const OwnedProfile srgb{cmsCreate_sRGBProfile(), cmsCloseProfile};
    // The optimised transform interpolates in a table, which is inexact near the gamut's edge.
    from_lab_.reset(cmsCreateTransform(lab.get(), TYPE_Lab_16 | EXTRA_SH(1), srgb.get(),
                                       TYPE_RGBA_16, INTENT_RELATIVE_COLORIMETRIC,
                                       cmsFLAGS_NOOPTIMIZE));
    if (!from_lab_) throw std::bad_alloc{};
  }

  /// `sample(x, index)` reads the line. Grey is in the result's first word, and alpha in its last.
  template <class Sample>
  Pixel pixel_at(std::size_t x, const Sample& sample) const {
    const unsigned colours = colour_count();
    Pixel pixel{};
    for (unsigned index = 0; index < colours; ++index) pixel[index] = sample(x, index);
    if (photometric_ == PHOTOMETRIC_MINISWHITE) pixel[0] = full_scale - pixel[0];
    if (photometric_ == PHOTOMETRIC_PALETTE) {
      const unsigned entry = pixel[0] >> (16 - type_.bits);
      pixel = {palette_[0][entry], palette_[1][entry], palette_[2][entry]};
    }
    if (photometric_ == PHOTOMETRIC_SEPARATED) {
      const std::uint32_t white = full_scale - pixel[3];
      for (std::uint16_t& ink : pixel) ink = (full_scale - ink) * white / full_scale;
    }
    if (photometric_ == PHOTOMETRIC_CIELAB) {
      // These two are signed, and Little CMS has their zero at 0x8080.
      const std::uint16_t signs = type_.bits == 8 ? 0x8080 : 0x8000;
      for (const int index : {1, 2}) {
        pixel[index] ^= signs;
        if (type_.bits != 8) pixel[index] = std::min(pixel[index] * 257 / 256, int{full_scale});
      }
    }
    if (has_alpha_) pixel[3] = sample(x, colours);
    return pixel;
  }

  template <class Sample>
  void store_line(std::uint32_t left, std::uint32_t y, std::uint32_t width, const Sample& sample) {
    line_.resize(width);
    for (std::size_t x = 0; x < width; ++x) line_[x] = pixel_at(x, sample);
    if (from_lab_) cmsDoTransform(from_lab_.get(), line_.data(), line_.data(), width);

    const AVPixFmtDescriptor& layout = descriptor_of(frame_->format);
    std::uint8_t* to = frame_->data[0] + std::ptrdiff_t{frame_->linesize[0]} * y +
                       std::size_t{left} * layout.comp[0].step;
    const auto store = [&](std::uint16_t word) {
      if (type_.bits <= 8) {
        *to++ = (word + 128) / 257;
      } else {
        std::memcpy(to, &word, sizeof word);
        to += sizeof word;
      }
    };
    const int colours = layout.nb_components - has_alpha_;
    for (const Pixel& pixel : line_) {
      for (int index = 0; index < colours; ++index) store(pixel[index]);
      if (has_alpha_) store(pixel[3]);
    }
  }

  TiffFile file_;
  std::uint32_t width_ = 0;
  std::uint32_t height_ = 0;
  std::uint16_t photometric_ = 0;
  SampleType type_{};
  bool has_alpha_ = false;
  /// libtiff's tables of red, green and blue.
  std::array<const std::uint16_t*, 3> palette_{};
  std::unique_ptr<void, void (*)(cmsHTRANSFORM)> from_lab_{nullptr, cmsDeleteTransform};
  std::vector<Pixel> line_;
  Owned<AVFrame> frame_ = own(av_frame_alloc());
};

}  // namespace

std::unique_ptr<FrameSource> open_tiff(const std::string& name, std::string file) {
  return std::make_unique<TiffSource>(name, std::move(file));
}

}  // namespace cscam::feed
