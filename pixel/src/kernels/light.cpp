#include "kernels/light.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/light.cpp"
#include <hwy/foreach_target.h>

#include "kernels/fixed-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

template <class Entry, std::size_t Count>
HWY_INLINE U8 look_up(const std::array<Entry, Count>& table, U8 indices) {
  static_assert(sizeof table == 16);
  const auto* bytes = reinterpret_cast<const std::uint8_t*>(table.data());
  return hn::TableLookupBytes(hn::LoadDup128(u8, bytes), indices);
}

using Bytes = std::array<std::uint8_t, 16>;

/// Each lane's two byte offsets into a table of words, found for both vectors at once.
HWY_INLINE Pair<U8> find_segments(I16 even, I16 odd) {
  static constexpr Bytes octaves{0, 2, 4, 4, 6, 6, 6, 6, 8, 10, 12, 12, 14, 14, 14, 14};
  static constexpr Bytes evens{0, 0, 2, 2, 4, 4, 6, 6, 8, 8, 10, 10, 12, 12, 14, 14};
  static constexpr Bytes odds{1, 1, 3, 3, 5, 5, 7, 7, 9, 9, 11, 11, 13, 13, 15, 15};
  const I16 tops = hn::OrAnd(hn::ShiftRight<8>(even), odd, hn::Set(i16, -0x100));
  // A top byte below 8 stands for itself, and the others are counted in sixteens from there.
  const U8 sixteens = hn::And(hn::BitCast(u8, hn::ShiftRight<4>(tops)), hn::Set(u8, 15));
  const U8 offsets =
      look_up(octaves, hn::Min(hn::BitCast(u8, tops), hn::Add(sixteens, hn::Set(u8, 8))));
  const U8 high_byte = hn::BitCast(u8, hn::Set(u16, 0x100));
  return {hn::Or(hn::TableLookupBytes(offsets, hn::LoadDup128(u8, evens.data())), high_byte),
          hn::Or(hn::TableLookupBytes(offsets, hn::LoadDup128(u8, odds.data())), high_byte)};
}

HWY_INLINE I16 evaluate(const OctaveTable& table, I16 input, U8 segment) {
  // Stretching a segment to 16 bits pushes the bit that named it out of the top.
  static constexpr std::array<std::int16_t, 8> stretches{256, 256, 128, 64, 32, 16, 8, 4};
  const I16 place = flip_sign(hn::Mul(input, hn::BitCast(i16, look_up(stretches, segment))));
  I16 result = hn::BitCast(i16, look_up(table.coefficients[2], segment));
  result = add_term(hn::BitCast(i16, look_up(table.coefficients[1], segment)), result, place);
  return add_term(hn::BitCast(i16, look_up(table.coefficients[0], segment)), result, place);
}

HWY_INLINE void apply_table(const OctaveTable& table, Inputs& pixels) {
  CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
    const I16 even = hn::Max(pixels.even[i], hn::Zero(i16));
    const I16 odd = hn::Max(pixels.odd[i], hn::Zero(i16));
    const Pair<U8> segments = find_segments(even, odd);
    pixels.even[i] = evaluate(table, even, segments.even);
    pixels.odd[i] = evaluate(table, odd, segments.odd);
  }
}

HWY_INLINE void mix(const I16 (&shares)[colour_channels][2], I16 (&light)[colour_channels]) {
  I16 rise[colour_channels];
  CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
    rise[i] = hn::Sub(light[(i + 1) % colour_channels], light[i]);
  }
  CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
    const I16 change = hn::Sub(hn::MulFixedPoint15(rise[i], shares[i][0]),
                               hn::MulFixedPoint15(rise[(i + 2) % colour_channels], shares[i][1]));
    light[i] = hn::SaturatedAdd(light[i], change);
  }
}

HWY_INLINE I16 positive_mean(I16 one, I16 other) {
  return hn::BitCast(i16, hn::AverageRound(hn::BitCast(u16, one), hn::BitCast(u16, other)));
}

template <class Sample, bool Halved>
HWY_INLINE Inputs read_signal(const Weights<3, 3>& entry, const Rows& from, std::size_t x) {
  Inputs samples;
  CSCAM_UNROLLED for (std::size_t k = 0; k < colour_channels; ++k) {
    if (Halved && k != 0) {
      samples.even[k] = samples.odd[k] = load_single<Sample>(from[k], x / 2);
    } else {
      const Pair<I16> pair = load_pair<Sample>(from[k], x);
      samples.even[k] = pair.even;
      samples.odd[k] = pair.odd;
    }
  }
  // Doubling gives 15 bits, and clamps at 1.
  Inputs signal;
  CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
    const Pair<I16> sums{entry.apply(i, samples.even), entry.apply(i, samples.odd)};
    signal.even[i] = hn::SaturatedAdd(sums.even, sums.even);
    signal.odd[i] = hn::SaturatedAdd(sums.odd, sums.odd);
  }
  return signal;
}

template <class Sample, bool Halved>
void convert(const FixedLight& parameters, const Rows* from, const OutputRows* to,
             std::size_t count) {
  const Subsampling block = parameters.block;
  Weights<3, 3> entry(parameters.entry);
  // Luma counts the same in R', G' and B'. Told so, the compiler multiplies it once.
  if constexpr (Halved) entry.weight[1][0] = entry.weight[2][0] = entry.weight[0][0];
  const Weights<3, 3> exit(parameters.exit);
  I16 shares[colour_channels][2];
  for (std::size_t i = 0; i < 2 * colour_channels; ++i) {
    shares[i / 2][i % 2] = hn::Set(i16, parameters.mixing[i / 2][i % 2]);
  }
  for (const std::size_t x : Steps(count, vector_bytes)) {
    I16 means[colour_channels] = {hn::Zero(i16), hn::Zero(i16), hn::Zero(i16)};
    for (std::size_t line = 0; line < block.vertical; ++line) {
      Inputs pixels = read_signal<Sample, Halved>(entry, from[line], x);
      apply_table(parameters.first, pixels);
      if (parameters.mixes) {
        mix(shares, pixels.even);
        mix(shares, pixels.odd);
        apply_table(parameters.second, pixels);
      }
      store(output(exit, 0, pixels), to[line][0] + x);
      if (block.horizontal == 1) {
        store(output(exit, 1, pixels), to[line][1] + x);
        store(output(exit, 2, pixels), to[line][2] + x);
        continue;
      }
      CSCAM_UNROLLED for (std::size_t k = 0; k < colour_channels; ++k) {
        const I16 across = positive_mean(pixels.even[k], pixels.odd[k]);
        means[k] = line == 0 ? across : positive_mean(means[k], across);
      }
    }
    if (block.horizontal == 1) continue;
    store_single(exit.apply(1, means), to[0][1] + x / 2);
    store_single(exit.apply(2, means), to[0][2] + x / 2);
  }
}

}  // namespace

const LightKernels* light_table() {
  static constexpr LightKernels table{
      {{{convert<std::uint8_t, false>, convert<std::uint8_t, true>},
        {convert<std::uint16_t, false>, convert<std::uint16_t, true>}}}};
  return &table;
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(light_table);

const LightKernels& light_kernels() {
  return *HWY_DYNAMIC_DISPATCH(light_table)();
}

}  // namespace cscam::pixel
#endif
