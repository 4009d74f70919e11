// What the kernels share. Highway includes this once for each instruction set.
#if defined(CSCAM_SIMD_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CSCAM_SIMD_INL
#undef CSCAM_SIMD_INL
#else
#define CSCAM_SIMD_INL
#endif

// Highway's fallback is loops over arrays. Forcing them all inline would take most of the time of
// the whole build. The baseline target is compiled last, so this reaches no other.
#if HWY_TARGET == HWY_EMU128 && HWY_TARGET == HWY_STATIC_TARGET
#undef HWY_INLINE
#define HWY_INLINE inline
#undef HWY_FLATTEN
#define HWY_FLATTEN
#endif

#include <hwy/highway.h>

#include <cstddef>
#include <cstdint>

// Loops over channels must unroll, or their vectors would not stay in registers.
#undef CSCAM_UNROLLED
#define CSCAM_UNROLLED _Pragma("GCC unroll 12")

#undef CSCAM_X86
#define CSCAM_X86 (HWY_ARCH_X86 && HWY_TARGET <= HWY_SSSE3)

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

inline constexpr hn::ScalableTag<std::uint8_t> u8;
inline constexpr hn::ScalableTag<std::uint16_t> u16;
inline constexpr hn::ScalableTag<std::int16_t> i16;
inline constexpr hn::ScalableTag<std::uint32_t> u32;
inline constexpr hn::ScalableTag<std::int32_t> i32;
inline constexpr hn::ScalableTag<std::uint64_t> u64;
inline constexpr hn::ScalableTag<float> f32;

using U8 = hn::Vec<hn::ScalableTag<std::uint8_t>>;
using U16 = hn::Vec<hn::ScalableTag<std::uint16_t>>;
using I16 = hn::Vec<hn::ScalableTag<std::int16_t>>;
using I32 = hn::Vec<hn::ScalableTag<std::int32_t>>;
using F32 = hn::Vec<hn::ScalableTag<float>>;

inline constexpr std::size_t vector_bytes = hn::MaxLanes(u8);
inline constexpr std::size_t word_lanes = vector_bytes / 2;
inline constexpr std::size_t float_lanes = vector_bytes / 4;

/// The places at which to take `step` items so as to cover `count`. The last step overlaps the one
/// before it, so nothing past the end is touched unless `count` is less than a step.
class Steps {
 public:
  HWY_INLINE Steps(std::size_t count, std::size_t step)
      : count_(count), step_(step), last_(count > step ? count - step : 0) {}

  HWY_INLINE Steps begin() const { return *this; }
  HWY_INLINE std::size_t end() const { return count_; }
  HWY_INLINE bool operator!=(std::size_t limit) const { return next_ < limit; }
  HWY_INLINE void operator++() { next_ += step_; }
  HWY_INLINE std::size_t operator*() const { return next_ < last_ ? next_ : last_; }

 private:
  std::size_t count_;
  std::size_t step_;
  std::size_t last_;
  std::size_t next_ = 0;
};

/// Memory is addressed as bytes, since a client's rows need not be aligned to their samples.
template <class D>
HWY_INLINE hn::Vec<D> load(D lanes, const std::uint8_t* from) {
  return hn::BitCast(lanes, hn::LoadU(hn::Repartition<std::uint8_t, D>(), from));
}

template <class V>
HWY_INLINE void store(V vector, std::uint8_t* to) {
  const hn::Repartition<std::uint8_t, hn::DFromV<V>> bytes;
  hn::StoreU(hn::BitCast(bytes, vector), bytes, to);
}

/// One sample into each lane.
template <class Sample, class D>
HWY_INLINE hn::Vec<D> load_promoted(D lanes, const std::uint8_t* from) {
  return hn::PromoteTo(lanes, load(hn::Rebind<Sample, D>(), from));
}

/// Neighbouring pixels are kept in separate vectors, so that the lanes of half-width chroma line
/// up with both and no shuffle is needed to repeat or average it.
template <class V>
struct Pair {
  V even;
  V odd;
};

/// Adding the float with these bits, 1.5 * 2^23, leaves the nearest integer in a float's low bits.
inline constexpr std::int32_t rounder_bits = 0x4b400000;

/// The low 16 bits of each lane, with the pixels back in order.
HWY_INLINE I32 join_words(I32 even, I32 odd) {
  return hn::OrAnd(hn::ShiftLeft<16>(odd), even, hn::Set(i32, 0xffff));
}

/// The sum of the products of each two neighbouring lanes.
HWY_INLINE I32 multiply_pairs(I16 left, I16 right) {
  I32 rest = hn::Zero(i32);
  const I32 sum = hn::ReorderWidenMulAccumulate(i32, left, right, hn::Zero(i32), rest);
  return hn::RearrangeToOddPlusEven(sum, rest);
}

/// Between unsigned wide samples and signed ones centred on zero.
HWY_INLINE I16 flip_sign(I16 words) {
  return hn::Xor(words, hn::Set(i16, -0x8000));
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
