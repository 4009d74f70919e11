#include "kernels/resample.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/resample.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

template <class Sample>
HWY_INLINE I16 load_signed(const std::uint8_t* row, std::size_t x) {
  if constexpr (sizeof(Sample) == 2) return flip_sign(load(i16, row + 2 * x));
  return load_promoted<std::uint8_t>(i16, row + x);
}

/// Moves each sample towards the lower row's, in 16-bit arithmetic that may wrap on the way.
void interpolate_bytes(const RowTaps& taps, std::uint8_t* to, std::size_t count) {
  const auto [upper_row, lower_row] = taps.rows;
  if (taps.weights[1] == 0) {
    for (const std::size_t x : Steps(count, word_lanes))
      store(flip_sign(hn::ShiftLeft<8>(load_signed<std::uint8_t>(upper_row, x))), to + 2 * x);
    return;
  }
  const I16 weight = hn::Set(i16, static_cast<std::int16_t>(taps.weights[1] << (15 - weight_bits)));
  for (const std::size_t x : Steps(count, word_lanes)) {
    const I16 upper = load_signed<std::uint8_t>(upper_row, x);
    const I16 lower = load_signed<std::uint8_t>(lower_row, x);
    const I16 half = hn::MulFixedPoint15(hn::ShiftLeft<7>(hn::Sub(lower, upper)), weight);
    store(hn::Add(flip_sign(hn::ShiftLeft<8>(upper)), hn::Add(half, half)), to + 2 * x);
  }
}

template <class Sample, bool First, bool Last>
void add_rows(const RowTaps& taps, std::uint8_t* sums, std::uint8_t* to, std::size_t count) {
  constexpr int shift = sizeof(Sample) == 2 ? weight_bits : weight_bits - 8;
  constexpr int centre = sizeof(Sample) == 2 ? 0 : 128 << weight_bits;
  const auto [upper_row, lower_row] = taps.rows;
  const I32 start = hn::Set(i32, (1 << (shift - 1)) - centre);
  const I16 weights = hn::OddEven(hn::Set(i16, taps.weights[1]), hn::Set(i16, taps.weights[0]));
  // The sums advance by whole steps, so that the overlapping last one has its own.
  for (const std::size_t x : Steps(count, word_lanes)) {
    const I16 upper = load_signed<Sample>(upper_row, x);
    const I16 lower = load_signed<Sample>(lower_row, x);
    const I32 left = hn::Add(multiply_pairs(hn::InterleaveLower(i16, upper, lower), weights),
                             First ? start : load(i32, sums));
    const I32 right = hn::Add(multiply_pairs(hn::InterleaveUpper(i16, upper, lower), weights),
                              First ? start : load(i32, sums + vector_bytes));
    if constexpr (Last) {
      // Packing within blocks undoes the interleaving.
      store(hn::ReorderDemote2To(i16, hn::ShiftRight<shift>(left), hn::ShiftRight<shift>(right)),
            to + 2 * x);
    } else {
      store(left, sums);
      store(right, sums + vector_bytes);
    }
    sums += 2 * vector_bytes;
  }
}

template <class Sample>
void blend_rows(const RowTaps& taps, std::uint8_t* sums, std::uint8_t* to, std::size_t count) {
  if (taps.first && !taps.last) return add_rows<Sample, true, false>(taps, sums, to, count);
  if (!taps.last) return add_rows<Sample, false, false>(taps, sums, to, count);
  if (!taps.first) return add_rows<Sample, false, true>(taps, sums, to, count);
  if constexpr (sizeof(Sample) == 1) {
    interpolate_bytes(taps, to, count);
  } else {
    add_rows<Sample, true, true>(taps, sums, to, count);
  }
}

constexpr std::size_t block_bytes = 16;
constexpr std::size_t block_outputs = block_bytes / 4;

/// Each 16-byte block from its own offset, which is `Step` entries after the last block's.
template <std::size_t Step, class D>
HWY_INLINE hn::Vec<D> load_blocks(D lanes, const std::uint8_t* row, const std::int32_t* offsets) {
  constexpr std::size_t blocks = hn::MaxLanes(D()) / block_bytes;
  if constexpr (blocks == 1) {
    return hn::LoadU(lanes, row + offsets[0]);
  } else {
    const hn::Half<D> half;
    return hn::Combine(lanes, load_blocks<Step>(half, row, offsets + Step * blocks / 2),
                       load_blocks<Step>(half, row, offsets));
  }
}

#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
constexpr std::size_t window_bytes = vector_bytes;

// Highway 1.0 cannot permute words. Only the low five bits of each index count.
HWY_INLINE I16 shuffle_windows(const std::uint8_t* row, const std::int32_t* offsets, U8 shuffle) {
  const U16 indices = hn::ShiftRight<1>(hn::BitCast(u16, shuffle));
  return I16{_mm512_permutexvar_epi16(indices.raw, load(i16, row + offsets[0]).raw)};
}
#else
constexpr std::size_t window_bytes = block_bytes;

HWY_INLINE I16 shuffle_windows(const std::uint8_t* row, const std::int32_t* offsets, U8 shuffle) {
  return hn::BitCast(i16, hn::TableLookupBytes(load_blocks<1>(u8, row, offsets), shuffle));
}
#endif

/// `sum_at(x, start)` adds the taps of the outputs from `x` on to `start`.
template <class SumAt>
HWY_INLINE void store_columns(std::size_t outputs, std::uint8_t* to, const SumAt& sum_at) {
  // Packing alternates between the two vectors, four outputs at a time.
  constexpr std::size_t lanes = hn::MaxLanes(u64);
  std::uint64_t order[lanes];
  for (std::size_t i = 0; i < lanes; ++i) order[i] = 2 * i % lanes + 2 * i / lanes;
  const auto in_order = hn::SetTableIndices(u64, order);
  const I32 start = hn::Set(i32, 1 << (weight_bits - 1));
  for (std::size_t x = 0; x < outputs; x += word_lanes) {
    I16 packed = hn::ReorderDemote2To(i16, hn::ShiftRight<weight_bits>(sum_at(x, start)),
                                      hn::ShiftRight<weight_bits>(sum_at(x + float_lanes, start)));
    if constexpr (vector_bytes > block_bytes)
      packed = hn::BitCast(i16, hn::TableLookupLanes(hn::BitCast(u64, packed), in_order));
    store(flip_sign(packed), to + 2 * x);
  }
}

/// `TapPairs` is 0 where it is not known in advance.
template <std::size_t TapPairs>
void blend_by_shuffles(const std::uint8_t* from, const ColumnTaps& taps, std::uint8_t* to) {
  const std::size_t pairs = TapPairs != 0 ? TapPairs : taps.tap_pairs;
  const std::int32_t* const offsets = taps.offsets.data();
  const std::uint8_t* const shuffles = taps.shuffles[0];
  const std::uint8_t* const weights = taps.weights[0];
  const std::size_t stride = taps.weights.stride();
  store_columns(taps.outputs, to, [&](std::size_t x, I32 sum) HWY_ATTR {
    const U8 shuffle = load(u8, shuffles + 4 * x);
    for (std::size_t pair = 0; pair < pairs; ++pair) {
      const I16 samples = shuffle_windows(from + 4 * pair, offsets + 4 * x / window_bytes, shuffle);
      sum = hn::Add(sum, multiply_pairs(samples, load(i16, weights + pair * stride + 4 * x)));
    }
    return sum;
  });
}

void blend_near_columns(const std::uint8_t* from, const ColumnTaps& taps, std::uint8_t* to) {
  if (taps.tap_pairs == 1) return blend_by_shuffles<1>(from, taps, to);
  if (taps.tap_pairs == 2) return blend_by_shuffles<2>(from, taps, to);
  blend_by_shuffles<0>(from, taps, to);
}

/// Loads four pairs of taps for each output, and transposes them. That is quicker than gathering.
void blend_far_columns(const std::uint8_t* from, const ColumnTaps& taps, std::uint8_t* to) {
  const std::size_t pairs = taps.tap_pairs;
  const std::int32_t* const offsets = taps.offsets.data();
  const std::uint8_t* const weights = taps.weights[0];
  const std::size_t stride = taps.weights.stride();
  store_columns(taps.outputs, to, [&](std::size_t x, I32 sum) HWY_ATTR {
    for (std::size_t first = 0; first < pairs; first += 4) {
      I32 own[block_outputs];
      CSCAM_UNROLLED for (std::size_t i = 0; i < block_outputs; ++i) {
        own[i] =
            hn::BitCast(i32, load_blocks<block_outputs>(u8, from + 4 * first, offsets + x + i));
      }
      const auto add_two = [&](std::size_t pair, I32 left, I32 right) HWY_ATTR {
        const auto add = [&](std::size_t index, auto samples) HWY_ATTR {
          if (index >= pairs) return;
          const I16 weight = load(i16, weights + index * stride + 4 * x);
          sum = hn::Add(sum, multiply_pairs(hn::BitCast(i16, samples), weight));
        };
        add(pair, hn::InterleaveLower(u64, hn::BitCast(u64, left), hn::BitCast(u64, right)));
        add(pair + 1, hn::InterleaveUpper(u64, hn::BitCast(u64, left), hn::BitCast(u64, right)));
      };
      add_two(first, hn::InterleaveLower(i32, own[0], own[1]),
              hn::InterleaveLower(i32, own[2], own[3]));
      add_two(first + 2, hn::InterleaveUpper(i32, own[0], own[1]),
              hn::InterleaveUpper(i32, own[2], own[3]));
    }
    return sum;
  });
}

void keep_columns(const std::uint8_t* from, std::uint8_t* to, std::size_t count) {
  for (const std::size_t x : Steps(count, word_lanes)) {
    store(flip_sign(load(i16, from + 2 * x)), to + 2 * x);
  }
}

}  // namespace

const ResampleKernels* resample_table() {
  static constexpr ResampleKernels table{
      .blend_rows = {blend_rows<std::uint8_t>, blend_rows<std::uint16_t>},
      .window_bytes = window_bytes,
      .blend_near_columns = blend_near_columns,
      .blend_far_columns = blend_far_columns,
      .keep_columns = keep_columns};
  return &table;
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(resample_table);

const ResampleKernels& resample_kernels() {
  return *HWY_DYNAMIC_DISPATCH(resample_table)();
}

}  // namespace cscam::pixel
#endif
