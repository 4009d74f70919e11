#include "jpeg/encoder.hpp"

#include <algorithm>
#include <new>
#include <vector>

#include "jpeg/library.hpp"

namespace cscam::pixel {

struct JpegEncoder::Implementation {
  Implementation(Size size, JpegQuality quality)
      : format(jpeg_planes_format(size.width % 2 == 0 ? fourcc("YM16") : fourcc("YM24"), size)),
        edge_stride(format.size().width + DCTSIZE),
        edge_lines(max_planes * DCTSIZE * edge_stride) {
    codec.err = &errors;
    codec.client_data = this;
    if (!errors.attempt([&] { configure(quality); })) {
      jpeg_destroy_compress(&codec);
      throw std::bad_alloc();
    }
  }
  Implementation(const Implementation&) = delete;
  Implementation& operator=(const Implementation&) = delete;
  ~Implementation() { jpeg_destroy_compress(&codec); }

  void configure(JpegQuality quality) {
    jpeg_create_compress(&codec);
    codec.image_width = format.size().width;
    codec.image_height = format.size().height;
    codec.input_components = max_planes;
    codec.in_color_space = JCS_YCbCr;
    jpeg_set_defaults(&codec);
    jpeg_set_quality(&codec, static_cast<int>(quality), TRUE);
    codec.raw_data_in = TRUE;
    codec.comp_info[0].h_samp_factor = format.pixel_format().subsampling.horizontal;
    codec.comp_info[0].v_samp_factor = 1;

    destination.init_destination = destination.term_destination = [](j_compress_ptr) {};
    destination.empty_output_buffer = [](j_compress_ptr full) -> boolean {
      JpegErrors::fail(reinterpret_cast<j_common_ptr>(full));
    };
    codec.dest = &destination;

    allocate_on_heap = codec.mem->alloc_large;
    codec.mem->alloc_small = codec.mem->alloc_large = allocate;
  }

  // libjpeg allocates its working state anew for every frame.
  static void* allocate(j_common_ptr caller, int pool, std::size_t bytes) {
    auto& self = *static_cast<Implementation*>(caller->client_data);
    const std::size_t rounded = (bytes + alignment - 1) / alignment * alignment;
    if (pool != JPOOL_IMAGE || rounded > self.arena.size() - self.arena_used) {
      return self.allocate_on_heap(caller, pool, bytes);
    }
    self.arena_used += rounded;
    return &self.arena[self.arena_used - rounded];
  }

  /// libjpeg reads whole blocks, so the last column and line are repeated to fill them.
  JSAMPROW line(const ConstFrameView& picture, std::size_t plane, std::size_t y) {
    const jpeg_component_info& component = codec.comp_info[plane];
    const std::size_t stored = std::min<std::size_t>(y, codec.image_height - 1);
    const auto samples = picture.planes[0][plane].subspan(stored * format.strides()[plane],
                                                          component.downsampled_width);
    if (samples.size() % DCTSIZE == 0) return const_cast<JSAMPROW>(samples.data());
    std::uint8_t* copy = &edge_lines[(plane * DCTSIZE + y % DCTSIZE) * edge_stride];
    std::fill_n(std::ranges::copy(samples, copy).out, DCTSIZE, samples.back());
    return copy;
  }

  void compress(const ConstFrameView& picture) {
    arena_used = 0;
    jpeg_start_compress(&codec, TRUE);
    JpegStrip strip;
    while (codec.next_scanline < codec.image_height) {
      for (std::size_t plane = 0; plane < max_planes; ++plane) {
        for (std::size_t y = 0; y < DCTSIZE; ++y) {
          strip.lines[plane][y] = line(picture, plane, codec.next_scanline + y);
        }
      }
      jpeg_write_raw_data(&codec, strip.planes.data(), DCTSIZE);
    }
    jpeg_finish_compress(&codec);
  }

  static constexpr std::size_t alignment = 64;
  alignas(alignment) std::array<std::uint8_t, std::size_t{32} * 1024> arena{};
  std::size_t arena_used = 0;
  decltype(jpeg_memory_mgr::alloc_large) allocate_on_heap = nullptr;

  FrameFormat format;
  std::size_t edge_stride;
  std::vector<std::uint8_t> edge_lines;
  JpegErrors errors;
  jpeg_destination_mgr destination{};
  jpeg_compress_struct codec{};
};

JpegEncoder::JpegEncoder(Size size, JpegQuality quality)
    : implementation_(std::make_unique<Implementation>(size, quality)) {}
JpegEncoder::JpegEncoder(JpegEncoder&&) noexcept = default;
JpegEncoder& JpegEncoder::operator=(JpegEncoder&&) noexcept = default;
JpegEncoder::~JpegEncoder() = default;

const FrameFormat& JpegEncoder::input_format() const {
  return implementation_->format;
}

std::size_t JpegEncoder::encode(const ConstFrameView& picture,
                                std::span<std::uint8_t> frame) noexcept {
  if (frame.empty()) return 0;
  Implementation& self = *implementation_;
  self.destination.next_output_byte = frame.data();
  self.destination.free_in_buffer = frame.size();
  if (self.errors.attempt([&] { self.compress(picture); })) {
    return frame.size() - self.destination.free_in_buffer;
  }
  jpeg_abort_compress(&self.codec);
  return 0;
}

}  // namespace cscam::pixel
