// How pixels get into and out of a tile of floats.
#if defined(CSCAM_TILE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CSCAM_TILE_INL
#undef CSCAM_TILE_INL
#else
#define CSCAM_TILE_INL
#endif

#include <algorithm>
#include <limits>

#include "kernels/floating.hpp"
#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {

/// A tile is a run of groups. Each has three vectors for its even pixels, then three for its odd.
inline constexpr std::size_t group_pixels = 2 * float_lanes;

struct Pixels {
  F32 channel[colour_channels];
};

/// `at` counts pixels from the tile's start.
HWY_INLINE Pixels load_pixels(const float* tile, std::size_t at) {
  const float* from = tile + colour_channels * at;
  return {{hn::Load(f32, from), hn::Load(f32, from + float_lanes),
           hn::Load(f32, from + 2 * float_lanes)}};
}

HWY_INLINE void store_pixels(const Pixels& pixels, float* tile, std::size_t at) {
  CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
    hn::Store(pixels.channel[i], f32, tile + colour_channels * at + i * float_lanes);
  }
}

template <bool Diagonal>
struct FloatWeights {
  HWY_INLINE explicit FloatWeights(const FloatMatrix& matrix, float gain = 1) {
    CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
      offset[i] = hn::Set(f32, matrix.offsets[i]);
      CSCAM_UNROLLED for (std::size_t k = 0; k < colour_channels; ++k) {
        weight[i][k] = hn::Set(f32, gain * matrix.weights[i][k]);
      }
    }
  }

  /// The first channel's term comes last, so that pixels which share chroma share the rest.
  HWY_INLINE F32 apply(std::size_t i, const Pixels& pixels) const {
    if constexpr (Diagonal) return hn::MulAdd(pixels.channel[i], weight[i][i], offset[i]);
    const F32 third = hn::MulAdd(pixels.channel[2], weight[i][2], offset[i]);
    const F32 second = hn::MulAdd(pixels.channel[1], weight[i][1], third);
    return hn::MulAdd(pixels.channel[0], weight[i][0], second);
  }

  HWY_INLINE Pixels apply(const Pixels& pixels) const {
    return {{apply(0, pixels), apply(1, pixels), apply(2, pixels)}};
  }

  F32 weight[colour_channels][colour_channels];
  F32 offset[colour_channels];
};

template <class Sample>
HWY_INLINE Pair<I32> load_samples(const std::uint8_t* row, std::size_t x) {
  constexpr int bits = 8 * sizeof(Sample);
  const auto both = bits == 8 ? load_promoted<std::uint16_t>(u32, row + x) : load(u32, row + 2 * x);
  return {hn::BitCast(i32, hn::And(both, hn::Set(u32, std::numeric_limits<Sample>::max()))),
          hn::BitCast(i32, hn::ShiftRight<bits>(both))};
}

template <class Sample, bool Halved, bool Diagonal>
void enter_by(Rows rows, std::size_t x, const Entry& entry, float* tile, std::size_t count) {
  const Rows from = rows;
  FloatWeights<Diagonal> weights(entry.matrix);
  const I32 zero[] = {hn::Set(i32, entry.zero[0]), hn::Set(i32, entry.zero[1]),
                      hn::Set(i32, entry.zero[2])};
  for (std::size_t at = 0; at < count; at += group_pixels) {
    Pair<Pixels> pixels;
    CSCAM_UNROLLED for (std::size_t k = 0; k < colour_channels; ++k) {
      Pair<I32> samples;
      if (Halved && k != 0) {
        samples.even = load_promoted<Sample>(i32, from[k] + (x + at) / 2 * sizeof(Sample));
        samples.odd = samples.even;
      } else {
        samples = load_samples<Sample>(from[k], x + at);
      }
      pixels.even.channel[k] = hn::ConvertTo(f32, hn::Sub(samples.even, zero[k]));
      pixels.odd.channel[k] = hn::ConvertTo(f32, hn::Sub(samples.odd, zero[k]));
    }
    store_pixels(weights.apply(pixels.even), tile, at);
    store_pixels(weights.apply(pixels.odd), tile, at + float_lanes);
  }
}

template <class Sample, bool Halved>
void enter(Rows rows, std::size_t x, const Entry& entry, float* tile, std::size_t count) {
  if (entry.matrix.diagonal) return enter_by<Sample, Halved, true>(rows, x, entry, tile, count);
  enter_by<Sample, Halved, false>(rows, x, entry, tile, count);
}

/// Rounds and clamps. Only the low 16 bits of the result mean anything.
template <class Sample>
HWY_INLINE I32 to_code(F32 value) {
  const I32 zero = hn::Set(i32, rounder_bits);
  return hn::Clamp(hn::BitCast(i32, hn::Add(value, hn::BitCast(f32, zero))), zero,
                   hn::Set(i32, rounder_bits + std::numeric_limits<Sample>::max()));
}

template <class Sample>
HWY_INLINE void store_codes(I32 codes, std::uint8_t* to) {
  const hn::Rebind<Sample, hn::ScalableTag<float>> samples;
  store(hn::TruncateTo(samples, hn::BitCast(u32, codes)), to);
}

template <class Sample>
HWY_INLINE void store_group(F32 even_values, F32 odd_values, std::uint8_t* row, std::size_t x) {
  const I32 even = to_code<Sample>(even_values);
  const I32 odd = to_code<Sample>(odd_values);
  if constexpr (sizeof(Sample) == 1) {
    store_codes<std::uint16_t>(hn::Or(even, hn::ShiftLeft<8>(odd)), row + x);
  } else {
    store(join_words(even, odd), row + 2 * x);
  }
}

template <class Sample, std::size_t Outputs, bool Diagonal>
void leave_by(const float* tile, const FloatMatrix& matrix, OutputRows rows, std::size_t x,
              std::size_t count) {
  const OutputRows to = rows;
  FloatWeights<Diagonal> weights(matrix);
  for (std::size_t at = 0; at < count; at += group_pixels) {
    Pair<Pixels> pixels{load_pixels(tile, at), load_pixels(tile, at + float_lanes)};
    CSCAM_UNROLLED for (std::size_t i = 0; i < Outputs; ++i) {
      store_group<Sample>(weights.apply(i, pixels.even), weights.apply(i, pixels.odd), to[i],
                          x + at);
    }
  }
}

template <class Sample, std::size_t Outputs>
void leave(const float* tile, const FloatMatrix& matrix, OutputRows rows, std::size_t x,
           std::size_t count) {
  if (matrix.diagonal) return leave_by<Sample, Outputs, true>(tile, matrix, rows, x, count);
  leave_by<Sample, Outputs, false>(tile, matrix, rows, x, count);
}

template <class Sample, std::size_t Columns, std::size_t Lines>
void leave_blocks_by(const float* tile, const FloatMatrix& matrix, const OutputRows* rows,
                     std::size_t x, std::size_t count) {
  OutputRows to[Lines];
  std::copy_n(rows, Lines, to);
  FloatWeights<false> luma(matrix);
  FloatWeights<false> chroma(matrix, 1.0F / (Columns * Lines));
  // Writes the luma of a group on every line, and returns the sums of its pairs of columns.
  const auto leave_group = [&](std::size_t at) HWY_ATTR {
    Pixels sum;
    CSCAM_UNROLLED for (std::size_t line = 0; line < Lines; ++line) {
      Pair<Pixels> pixels{load_pixels(tile, line * count + at),
                          load_pixels(tile, line * count + at + float_lanes)};
      store_group<Sample>(luma.apply(0, pixels.even), luma.apply(0, pixels.odd), to[line][0],
                          x + at);
      CSCAM_UNROLLED for (std::size_t k = 0; k < colour_channels; ++k) {
        const F32 pair = hn::Add(pixels.even.channel[k], pixels.odd.channel[k]);
        sum.channel[k] = line == 0 ? pair : hn::Add(sum.channel[k], pair);
      }
    }
    return sum;
  };
  for (std::size_t at = 0; at < count; at += Columns * float_lanes) {
    Pixels sum = leave_group(at);
    if constexpr (Columns == 4) {
      Pixels right = leave_group(at + group_pixels);
      CSCAM_UNROLLED for (std::size_t k = 0; k < colour_channels; ++k) {
        sum.channel[k] = hn::Add(hn::ConcatEven(f32, right.channel[k], sum.channel[k]),
                                 hn::ConcatOdd(f32, right.channel[k], sum.channel[k]));
      }
    }
    CSCAM_UNROLLED for (std::size_t i = 1; i < colour_channels; ++i) {
      store_codes<Sample>(to_code<Sample>(chroma.apply(i, sum)),
                          to[0][i] + (x + at) / Columns * sizeof(Sample));
    }
  }
}

template <class Sample>
void leave_blocks(const float* tile, Subsampling block, const FloatMatrix& matrix,
                  const OutputRows* rows, std::size_t x, std::size_t count) {
  decltype(&leave_blocks_by<Sample, 2, 1>) kernel = nullptr;
  if (block.horizontal == 2) {
    kernel = block.vertical == 1 ? leave_blocks_by<Sample, 2, 1> : leave_blocks_by<Sample, 2, 2>;
  } else {
    kernel = block.vertical == 1 ? leave_blocks_by<Sample, 4, 1> : leave_blocks_by<Sample, 4, 4>;
  }
  kernel(tile, matrix, rows, x, count);
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
