// The arithmetic of a FixedMatrix. Its inputs are wide samples centred on zero.
#if defined(CSCAM_FIXED_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CSCAM_FIXED_INL
#undef CSCAM_FIXED_INL
#else
#define CSCAM_FIXED_INL
#endif

#include "kernels/fixed.hpp"
#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {

HWY_INLINE Pair<I16> to_inputs(U8 bytes) {
  const I16 centred = hn::BitCast(i16, hn::Xor(bytes, hn::Set(u8, 0x80)));
  return {hn::ShiftLeft<8>(centred), hn::And(centred, hn::Set(i16, -0x100))};
}

template <class Sample>
HWY_INLINE Pair<I16> load_pair(const std::uint8_t* row, std::size_t x) {
  if constexpr (sizeof(Sample) == 1) {
    return to_inputs(load(u8, row + x));
  } else {
    Pair<I16> pair;
    hn::LoadInterleaved2(i16, reinterpret_cast<const std::int16_t*>(row) + x, pair.even, pair.odd);
    return {flip_sign(pair.even), flip_sign(pair.odd)};
  }
}

template <class Sample>
HWY_INLINE I16 load_single(const std::uint8_t* row, std::size_t x) {
  if constexpr (sizeof(Sample) == 2) return flip_sign(load(i16, row + 2 * x));
  return flip_sign(hn::ShiftLeft<8>(load_promoted<std::uint8_t>(i16, row + x)));
}

/// Rounds sums down, clamps them to bytes and puts the pixels back in order.
HWY_INLINE U8 to_bytes(I16 even, I16 odd) {
  even = hn::ShiftRight<FixedMatrix::sum_bits>(even);
  odd = hn::ShiftRight<FixedMatrix::sum_bits>(odd);
#if CSCAM_X86
#if HWY_TARGET <= HWY_AVX3
  const U8 packed{_mm512_packus_epi16(even.raw, odd.raw)};
#elif HWY_TARGET == HWY_AVX2
  const U8 packed{_mm256_packus_epi16(even.raw, odd.raw)};
#else
  const U8 packed{_mm_packus_epi16(even.raw, odd.raw)};
#endif
  alignas(16) static constexpr std::uint8_t order[] = {0, 8,  1, 9,  2, 10, 3, 11,
                                                       4, 12, 5, 13, 6, 14, 7, 15};
  return hn::TableLookupBytes(packed, hn::LoadDup128(u8, order));
#else
  const I16 top = hn::Set(i16, 255);
  return hn::BitCast(u8, hn::Or(hn::Clamp(even, hn::Zero(i16), top),
                                hn::ShiftLeft<8>(hn::Clamp(odd, hn::Zero(i16), top))));
#endif
}

HWY_INLINE void store_single(I16 sums, std::uint8_t* to) {
  const hn::Rebind<std::uint8_t, hn::ScalableTag<std::int16_t>> bytes;
  store(hn::DemoteTo(bytes, hn::ShiftRight<FixedMatrix::sum_bits>(sums)), to);
}

HWY_INLINE I16 add_term(I16 sum, I16 input, I16 weight) {
  return hn::Add(sum, hn::MulFixedPoint15(input, weight));
}

/// Only where it is needed, since a saturating addition takes a multiplier's turn.
HWY_INLINE I16 add_last_term(I16 sum, I16 input, I16 weight) {
  return hn::SaturatedAdd(sum, hn::MulFixedPoint15(input, weight));
}

template <std::size_t Inputs, std::size_t Outputs>
struct Weights {
  HWY_INLINE explicit Weights(const FixedMatrix& matrix) {
    CSCAM_UNROLLED for (std::size_t i = 0; i < Outputs; ++i) {
      offset[i] = hn::Set(i16, matrix.offsets[i]);
      CSCAM_UNROLLED for (std::size_t k = 0; k < Inputs; ++k) {
        weight[i][k] = hn::Set(i16, matrix.weights[i][k]);
      }
    }
  }

  /// Inputs before `first` are left out.
  HWY_INLINE I16 apply(std::size_t output, const I16 (&inputs)[Inputs],
                       std::size_t first = 0) const {
    I16 sum = offset[output];
    CSCAM_UNROLLED for (std::size_t k = first + 1; k < Inputs; ++k) {
      sum = add_term(sum, inputs[k], weight[output][k]);
    }
    return add_last_term(sum, inputs[first], weight[output][first]);
  }

  I16 weight[Outputs][Inputs];
  I16 offset[Outputs];
};

struct Inputs {
  I16 even[colour_channels];
  I16 odd[colour_channels];
};

/// Where both pixels have the same chroma, the compiler computes its terms once.
HWY_INLINE U8 output(const Weights<3, 3>& weights, std::size_t channel, const Inputs& inputs) {
  return to_bytes(weights.apply(channel, inputs.even), weights.apply(channel, inputs.odd));
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
