#include "pipeline/packing.hpp"

#include <algorithm>

namespace cscam::pixel {
namespace {

void add_move(BitMoves& bits, std::size_t row, int shift, std::uint64_t mask) {
  bits.moves.at(bits.count++) = {static_cast<std::uint8_t>(row), static_cast<std::int8_t>(shift),
                                 static_cast<std::uint8_t>(mask)};
}

void describe_bit_fields(Packing& packing, const SampleLayout& layout) {
  for (int place = 0; place < packing.step; ++place) {
    const std::size_t byte = layout.big_endian ? packing.step - 1 - place : place;
    packing.to_bytes[byte].ones = 0xff;
    for (std::size_t channel = 0; channel < max_channels; ++channel) {
      const Component& field = layout.components[channel];
      const std::uint64_t mask = (((1ULL << field.bits) - 1) << field.shift >> 8 * place) & 0xff;
      if (mask == 0) continue;
      const int raise = 8 * place + 8 - (field.shift + field.bits);
      add_move(packing.to_channels[channel], byte, raise, mask << (raise + 8) >> 8);
      add_move(packing.to_bytes[byte], channel, -raise, mask);
      packing.to_bytes[byte].ones &= ~mask;
    }
  }
}

void describe_word_fields(Packing& packing, const SampleLayout& layout) {
  const auto& parts = layout.components;
  packing.channels = {
      0, 1, 2, parts[alpha_channel].bits != 0 ? std::uint8_t{alpha_channel} : Packing::spare};
  // Where there is no alpha, the two bits that the colours leave are spare.
  const bool colours_lowest = std::min(parts[0].shift, parts[2].shift) == 0;
  packing.fields = {parts[0].shift, parts[1].shift, parts[2].shift,
                    static_cast<std::uint8_t>(colours_lowest ? 30 : 0)};
}

}  // namespace

Packing::Packing(const PixelFormat& format, std::size_t plane)
    : channel(first_channel(format, plane)),
      step(format.layout->components[channel].step),
      block(channel_subsampling(format, channel)) {
  const SampleLayout& layout = *format.layout;
  const Component& first = layout.components[channel];
  if (first.bits < 8) {
    kind = Kind::bit_fields;
    describe_bit_fields(*this, layout);
    return;
  }

  const bool pairs = layout.planes == 1 && channel_subsampling(format, 1).horizontal == 2;
  if (first.bits > 8 && layout.planes == 1 && step == 4 && !pairs) {
    kind = Kind::word_fields;
    describe_word_fields(*this, layout);
    return;
  }

  const std::size_t sample_bits = round_up<std::size_t>(first.bits, 8);
  if (sample_bits == 16) {
    word = {.headroom = static_cast<std::uint8_t>(16 - first.bits - first.shift % 16),
            .mask = static_cast<std::uint16_t>(0xffff << (16 - first.bits)),
            .big_endian = layout.big_endian};
  }
  if (pairs) {
    kind = sample_bits == 8 ? Kind::packed_422 : Kind::words_422;
    luma_byte = first.shift / 8;
    const bool blue_first = layout.components[1].shift < layout.components[2].shift;
    channels = {0, 1, 2, spare};
    if (!blue_first) std::swap(channels[1], channels[2]);
    return;
  }
  for (std::uint8_t other = 0; other < max_channels; ++other) {
    const Component& component = layout.components[other];
    if (component.bits != 0 && component.plane == plane) {
      channels[component.shift / sample_bits] = other;
    }
  }
  if (sample_bits == 8) {
    kind = step == 1 ? Kind::plain : Kind::bytes;
  } else if (layout.dense) {
    kind = step == 4 ? Kind::dense_pairs : Kind::dense;
  } else if (step > 2) {
    kind = step == 4 ? Kind::word_pairs : Kind::word_groups;
  } else if (first.bits < 16 || layout.big_endian) {
    kind = Kind::words;
  }
}

std::vector<Packing> packings_of(const PixelFormat& format) {
  std::vector<Packing> packings;
  for (std::size_t plane = 0; plane < format.layout->planes; ++plane) {
    packings.emplace_back(format, plane);
  }
  return packings;
}

}  // namespace cscam::pixel
