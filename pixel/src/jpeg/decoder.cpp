#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <new>

#include "cscam/pixel/jpeg.hpp"
#include "jpeg/library.hpp"

// It needs jpeglib.h first.
#include <jerror.h>

namespace cscam::pixel {
namespace {

/// libjpeg reports damage as a warning, and then invents the rest of the picture. This accepts only
/// the faults that working webcams have: stray bytes, and no end marker after a complete picture.
/// An incomplete picture causes a different warning.
void refuse_damage(j_common_ptr codec, int level) {
  constexpr int most_stray_bytes_within = 64;
  const int code = codec->err->msg_code;
  const int* const figures = codec->err->msg_parm.i;
  const bool harmless = level >= 0 || code == JWRN_NOT_SEQUENTIAL || code == JWRN_JFIF_MAJOR ||
                        code == JWRN_JPEG_EOF ||
                        (code == JWRN_EXTRANEOUS_DATA &&
                         (figures[0] <= most_stray_bytes_within || figures[1] == JPEG_EOI));
  if (!harmless) JpegErrors::fail(codec);
}

/// A buffer's padding would decode as picture, and hide that a frame is cut short.
std::span<const std::uint8_t> without_padding(std::span<const std::uint8_t> frame) {
  std::size_t end = frame.size();
  while (end > 0 && frame[end - 1] == 0) --end;
  // A scan may itself end in a zero or two, and must have one after 0xff.
  if (end == 0 || end + 2 >= frame.size()) return frame;
  return frame.first(end + (frame[end - 1] == 0xff));
}

/// One component's samples. The memory is kept from frame to frame.
class Plane {
 public:
  /// Leaves the memory untouched, so that a frame which breaks off early costs little.
  bool resize(std::size_t stride, std::size_t lines) {
    stride_ = stride;
    size_ = stride * lines;
    if (size_ > capacity_) {
      memory_.reset();
      memory_.reset(new (std::nothrow) std::uint8_t[size_]);
      capacity_ = memory_ ? size_ : 0;
    }
    return size_ <= capacity_;
  }

  std::uint8_t* line(std::size_t y) const { return &memory_[y * stride_]; }
  std::uint32_t stride() const { return stride_; }
  std::span<const std::uint8_t> bytes() const { return {memory_.get(), size_}; }

 private:
  std::unique_ptr<std::uint8_t[]> memory_;
  std::size_t capacity_ = 0;
  std::size_t size_ = 0;
  std::uint32_t stride_ = 0;
};

void repeat_samples(const Plane& from, Subsampling block, Size size, const Plane& to) {
  for (std::size_t y = 0; y < size.height; ++y) {
    if (y % block.vertical != 0) {
      std::copy_n(to.line(y - 1), size.width, to.line(y));
      continue;
    }
    for (std::size_t phase = 0; phase < block.horizontal; ++phase) {
      const std::uint8_t* sample = from.line(y / block.vertical);
      std::uint8_t* line = to.line(y);
      for (std::size_t x = phase; x < size.width; x += block.horizontal) line[x] = *sample++;
    }
  }
}

}  // namespace

struct JpegDecoder::Implementation {
  explicit Implementation(Size most)
      : limit{std::min(most.width, largest_size.width),
              std::min(most.height, largest_size.height)} {
    errors.emit_message = refuse_damage;
    codec.err = &errors;
  }

  /// Allocates nothing.
  [[gnu::format(printf, 2, 3)]] bool refuse(const char* reason, ...) {
    std::va_list arguments{};
    va_start(arguments, reason);
    std::vsnprintf(message.data(), message.size(), reason, arguments);
    va_end(arguments);
    error = message.data();
    return false;
  }

  template <class Calls>
  bool attempt(Calls calls) {
    return errors.attempt(calls) || refuse("%s", errors.message());
  }

  bool check_size(Size claimed, std::size_t bytes) {
    if (claimed.width > limit.width || claimed.height > limit.height) {
      return refuse("its size, %ux%u, is above the limit of %ux%u", claimed.width, claimed.height,
                    limit.width, limit.height);
    }
    // Every block takes two bits or more, which ties the cost of a frame to its length.
    if (std::size_t{claimed.width} * claimed.height / DCTSIZE2 > bytes * 4) {
      return refuse("%zu bytes cannot hold a %ux%u picture", bytes, claimed.width, claimed.height);
    }
    return true;
  }

  bool read_header(std::span<const std::uint8_t> frame) {
    const std::optional<Size> claimed = jpeg_size(frame);
    if (!claimed) return refuse("it has no JPEG header");
    if (!check_size(*claimed, frame.size())) return false;
    bool several_scans = false;
    // Each frame gets a new codec, because an old one would apply its Huffman tables to a frame
    // that has none.
    if (!attempt([&] {
          jpeg_create_decompress(&codec);
          jpeg_mem_src(&codec, frame.data(), frame.size());
          jpeg_read_header(&codec, TRUE);
          several_scans = jpeg_has_multiple_scans(&codec);
        })) {
      return false;
    }
    if (size() != *claimed) return refuse("its header is ambiguous");
    // No camera sends these, and their cost in time and memory has no such bound.
    if (several_scans || codec.arith_code) {
      return refuse("it is progressive, multi-scan or arithmetic-coded, not baseline JPEG");
    }
    if (codec.jpeg_color_space != JCS_YCbCr && codec.jpeg_color_space != JCS_GRAYSCALE) {
      return refuse("it holds neither Y'CbCr nor grey");
    }
    for (const jpeg_component_info& component : components()) {
      if (codec.max_h_samp_factor % component.h_samp_factor != 0 ||
          codec.max_v_samp_factor % component.v_samp_factor != 0) {
        return refuse("its subsampling is fractional");
      }
    }
    return true;
  }

  bool read_samples() {
    for (const jpeg_component_info& component : components()) {
      const std::size_t lines = codec.total_iMCU_rows * component.v_samp_factor * DCTSIZE;
      if (!decoded[component.component_index].resize(component.width_in_blocks * DCTSIZE, lines)) {
        return refuse("out of memory");
      }
    }
    return attempt([this] {
      codec.raw_data_out = TRUE;
      jpeg_start_decompress(&codec);
      JpegStrip strip;
      for (std::size_t row = 0; row < codec.total_iMCU_rows; ++row) {
        for (const jpeg_component_info& component : components()) {
          const int plane = component.component_index;
          const std::size_t lines = component.v_samp_factor * DCTSIZE;
          for (std::size_t y = 0; y < lines; ++y) {
            strip.lines[plane][y] = decoded[plane].line(row * lines + y);
          }
        }
        jpeg_read_raw_data(&codec, strip.planes.data(), codec.max_v_samp_factor * DCTSIZE);
      }
      // Unlike jpeg_finish_decompress(), this keeps the components' descriptions.
      while (!jpeg_input_complete(&codec)) jpeg_consume_input(&codec);
    });
  }

  /// The pixel format that holds the samples as they were coded, if there is one for this size.
  std::optional<Fourcc> coded_format() const {
    if (components().size() == 1) return fourcc("GREY");
    for (const Fourcc code : {fourcc("YM12"), fourcc("YM16"), fourcc("YM24")}) {
      const Subsampling chroma = find_format(code)->subsampling;
      if (has_block(0, {}) && has_block(1, chroma) && has_block(2, chroma) &&
          size().width % chroma.horizontal == 0 && size().height % chroma.vertical == 0) {
        return code;
      }
    }
    return std::nullopt;
  }

  std::optional<Picture> picture() {
    const std::optional<Fourcc> coded = coded_format();
    Strides strides{};
    ConstFrameView view;
    for (std::size_t index = 0; index < components().size(); ++index) {
      const Plane* plane = &decoded[index];
      if (!coded && !has_block(index, {})) {
        if (!repeated[index].resize(size().width, size().height)) {
          refuse("out of memory");
          return std::nullopt;
        }
        repeat_samples(*plane, block(index), size(), repeated[index]);
        plane = &repeated[index];
      }
      strides[index] = plane->stride();
      view.planes[0][index] = plane->bytes();
    }
    const FrameFormat format = jpeg_planes_format(coded.value_or(fourcc("YM24")), size(), strides);
    for (std::size_t index = 0; index < format.plane_count(); ++index) {
      view.planes[0][index] = view.planes[0][index].first(format.plane_bytes(index));
    }
    return Picture{format, view};
  }

  Size size() const { return {codec.image_width, codec.image_height}; }

  std::span<const jpeg_component_info> components() const {
    return {codec.comp_info, static_cast<std::size_t>(codec.num_components)};
  }

  Subsampling block(std::size_t index) const {
    const jpeg_component_info& component = components()[index];
    return {static_cast<std::uint8_t>(codec.max_h_samp_factor / component.h_samp_factor),
            static_cast<std::uint8_t>(codec.max_v_samp_factor / component.v_samp_factor)};
  }

  bool has_block(std::size_t index, Subsampling wanted) const {
    return block(index).horizontal == wanted.horizontal && block(index).vertical == wanted.vertical;
  }

  Size limit;
  JpegErrors errors;
  jpeg_decompress_struct codec{};
  std::array<Plane, max_planes> decoded;
  std::array<Plane, max_planes> repeated;
  std::array<char, JMSG_LENGTH_MAX> message{};
  std::string_view error;
};

JpegDecoder::JpegDecoder(Size limit) : implementation_(std::make_unique<Implementation>(limit)) {}
JpegDecoder::JpegDecoder(JpegDecoder&&) noexcept = default;
JpegDecoder& JpegDecoder::operator=(JpegDecoder&&) noexcept = default;
JpegDecoder::~JpegDecoder() = default;

std::optional<JpegDecoder::Picture> JpegDecoder::decode(
    std::span<const std::uint8_t> frame) noexcept {
  Implementation& self = *implementation_;
  self.error = {};
  std::optional<Picture> picture;
  if (self.read_header(without_padding(frame)) && self.read_samples()) picture = self.picture();
  jpeg_destroy_decompress(&self.codec);
  return picture;
}

std::string_view JpegDecoder::error() const {
  return implementation_->error;
}

}  // namespace cscam::pixel
