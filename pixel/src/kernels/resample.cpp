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

template <class Sample>
void blend_rows(const RowTaps& row_taps, std::uint8_t* sums, std::uint8_t* to, std::size_t count) {
  const RowTaps taps = row_taps;
  constexpr int shift = sizeof(Sample) == 2 ? weight_bits : weight_bits - 8;
  constexpr int centre = sizeof(Sample) == 2 ? 0 : 128 << weight_bits;
  const I32 start = hn::Set(i32, (1 << (shift - 1)) - centre);
  const I16 weights = hn::OddEven(hn::Set(i16, taps.weights[1]), hn::Set(i16, taps.weights[0]));
  // The sums advance by whole steps, so that the overlapping last one has its own.
  for (const std::size_t x : Steps(count, word_lanes)) {
    const I16 upper = load_signed<Sample>(taps.rows[0], x);
    const I16 lower = load_signed<Sample>(taps.rows[1], x);
    const I32 left = hn::Add(multiply_pairs(hn::InterleaveLower(i16, upper, lower), weights),
                             taps.first ? start : load(i32, sums));
    const I32 right = hn::Add(multiply_pairs(hn::InterleaveUpper(i16, upper, lower), weights),
                              taps.first ? start : load(i32, sums + vector_bytes));
    if (taps.last) {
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

/// Each 16-byte block from its own offset.
template <class D>
HWY_INLINE hn::Vec<D> load_windows(D lanes, const std::uint8_t* row, const std::int32_t* offsets) {
  constexpr std::size_t blocks = hn::MaxLanes(D()) / 16;
  if constexpr (blocks == 1) {
    return hn::LoadU(lanes, row + offsets[0]);
  } else {
    const hn::Half<D> half;
    return hn::Combine(lanes, load_windows(half, row, offsets + blocks / 2),
                       load_windows(half, row, offsets));
  }
}

/// `TapPairs` is 0 where it is not known in advance.
template <bool Shuffled, std::size_t TapPairs>
void blend_columns_by(const std::uint8_t* from, const ColumnTaps& taps, std::uint8_t* to) {
  const hn::Rebind<std::int16_t, hn::ScalableTag<std::int32_t>> words;
  const std::size_t outputs = taps.outputs;
  const std::size_t pairs = TapPairs != 0 ? TapPairs : taps.tap_pairs;
  const std::int32_t* offsets = taps.offsets.data();
  const std::uint8_t* shuffles = taps.shuffles.data();
  const std::int16_t* weights = taps.weights.data();
  for (std::size_t x = 0; x < outputs; x += float_lanes) {
    I32 sum = hn::Set(i32, 1 << (weight_bits - 1));
    for (std::size_t pair = 0; pair < pairs; ++pair) {
      const std::uint8_t* row = from + 4 * pair;
      I16 samples;
      if constexpr (Shuffled) {
        const U8 windows = load_windows(u8, row, offsets + x / ColumnTaps::group);
        samples = hn::BitCast(i16, hn::TableLookupBytes(windows, load(u8, shuffles + 4 * x)));
      } else {
        const auto* base = reinterpret_cast<const std::int32_t*>(row);
        samples = hn::BitCast(i16, hn::GatherOffset(i32, base, hn::LoadU(i32, offsets + x)));
      }
      const I16 weight = hn::LoadU(i16, weights + 2 * (pair * outputs + x));
      sum = hn::Add(sum, multiply_pairs(samples, weight));
    }
    const auto centred = hn::DemoteTo(words, hn::ShiftRight<weight_bits>(sum));
    store(hn::Xor(centred, hn::Set(words, -0x8000)), to + 2 * x);
  }
}

void blend_columns(const std::uint8_t* from, const ColumnTaps& taps, std::uint8_t* to) {
  if (taps.shuffles.empty()) return blend_columns_by<false, 0>(from, taps, to);
  if (taps.tap_pairs == 1) return blend_columns_by<true, 1>(from, taps, to);
  if (taps.tap_pairs == 2) return blend_columns_by<true, 2>(from, taps, to);
  blend_columns_by<true, 0>(from, taps, to);
}

void keep_columns(const std::uint8_t* from, std::uint8_t* to, std::size_t count) {
  for (const std::size_t x : Steps(count, word_lanes)) {
    store(flip_sign(load(i16, from + 2 * x)), to + 2 * x);
  }
}

}  // namespace

const ResampleKernels* resample_table() {
  static constexpr ResampleKernels table{
      {blend_rows<std::uint8_t>, blend_rows<std::uint16_t>}, blend_columns, keep_columns};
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
