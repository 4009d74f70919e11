// How pixels get into and out of a tile of floats.
#if defined(CSCAM_TILE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CSCAM_TILE_INL
#undef CSCAM_TILE_INL
#else
#define CSCAM_TILE_INL
#endif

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
  store(hn::DemoteTo(samples, hn::And(codes, hn::Set(i32, 0xffff))), to);
}

template <class Sample, std::size_t Outputs, bool Diagonal>
void leave_by(const float* tile, const FloatMatrix& matrix, OutputRows rows, std::size_t x,
              std::size_t count) {
  const OutputRows to = rows;
  FloatWeights<Diagonal> weights(matrix);
  for (std::size_t at = 0; at < count; at += group_pixels) {
    Pair<Pixels> pixels{load_pixels(tile, at), load_pixels(tile, at + float_lanes)};
    CSCAM_UNROLLED for (std::size_t i = 0; i < Outputs; ++i) {
      const I32 even = to_code<Sample>(weights.apply(i, pixels.even));
      const I32 odd = to_code<Sample>(weights.apply(i, pixels.odd));
      if constexpr (sizeof(Sample) == 1) {
        store_codes<std::uint16_t>(hn::Or(even, hn::ShiftLeft<8>(odd)), to[i] + x + at);
      } else {
        store(join_words(even, odd), to[i] + 2 * (x + at));
      }
    }
  }
}

template <class Sample, std::size_t Outputs>
void leave(const float* tile, const FloatMatrix& matrix, OutputRows rows, std::size_t x,
           std::size_t count) {
  if (matrix.diagonal) return leave_by<Sample, Outputs, true>(tile, matrix, rows, x, count);
  leave_by<Sample, Outputs, false>(tile, matrix, rows, x, count);
}

HWY_INLINE Pixels sum_group(const float* tile, std::size_t at, std::size_t lines,
                            std::size_t line_pixels) {
  Pixels sum{{hn::Zero(f32), hn::Zero(f32), hn::Zero(f32)}};
  for (std::size_t line = 0; line < lines; ++line, at += line_pixels) {
    Pair<Pixels> pixels{load_pixels(tile, at), load_pixels(tile, at + float_lanes)};
    CSCAM_UNROLLED for (std::size_t k = 0; k < colour_channels; ++k) {
      sum.channel[k] =
          hn::Add(sum.channel[k], hn::Add(pixels.even.channel[k], pixels.odd.channel[k]));
    }
  }
  return sum;
}

template <class Sample, std::size_t Columns>
void leave_blocks_by(const float* tile, std::size_t lines, const FloatMatrix& matrix,
                     OutputRows rows, std::size_t x, std::size_t count) {
  const OutputRows to = rows;
  FloatWeights<false> weights(matrix, 1.0F / (Columns * lines));
  for (std::size_t at = 0; at < count; at += Columns * float_lanes) {
    Pixels sum = sum_group(tile, at, lines, count);
    if constexpr (Columns == 4) {
      Pixels right = sum_group(tile, at + group_pixels, lines, count);
      CSCAM_UNROLLED for (std::size_t k = 0; k < colour_channels; ++k) {
        sum.channel[k] = hn::Add(hn::ConcatEven(f32, right.channel[k], sum.channel[k]),
                                 hn::ConcatOdd(f32, right.channel[k], sum.channel[k]));
      }
    }
    CSCAM_UNROLLED for (std::size_t i = 1; i < colour_channels; ++i) {
      store_codes<Sample>(to_code<Sample>(weights.apply(i, sum)),
                          to[i] + (x + at) / Columns * sizeof(Sample));
    }
  }
}

template <class Sample>
void leave_blocks(const float* tile, Subsampling block, const FloatMatrix& matrix, OutputRows rows,
                  std::size_t x, std::size_t count) {
  const auto kernel =
      block.horizontal == 2 ? leave_blocks_by<Sample, 2> : leave_blocks_by<Sample, 4>;
  kernel(tile, block.vertical, matrix, rows, x, count);
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
