#include "kernels/hsv.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/hsv.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

// A channel falls from V by V * S * (its distance from the hue, less a sixth of a turn), with the
// distance counted in sixths and kept within 0 and 1.
void to_rgb(Rows source, OutputRows rows, unsigned hue_turn, std::size_t count) {
  const Rows from = source;
  const OutputRows to = rows;
  const U16 sixth = hn::Set(u16, hue_turn);
  const U16 turn = hn::Set(u16, 6 * hue_turn);
  const unsigned whole = 65535 / hue_turn;
  const U16 reciprocal = hn::Set(u16, whole);
  const I16 remainder = hn::Set(i16, (65536 - whole * hue_turn) * 32767 / hue_turn);
  for (const std::size_t x : Steps(count, word_lanes)) {
    const U16 hue = hn::Mul(load_promoted<std::uint8_t>(u16, from[0] + x), hn::Set(u16, 6));
    const U16 value = load_promoted<std::uint8_t>(u16, from[2] + x);
    const U16 chroma = hn::Mul(value, load_promoted<std::uint8_t>(u16, from[1] + x));
    const U16 brightest = hn::Mul(value, hn::Set(u16, 255));
    const I16 angle = hn::BitCast(i16, hn::Min(hue, hn::Sub(hue, turn)));
    CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
      const U16 away = hn::BitCast(u16, hn::Abs(hn::Sub(angle, hn::Set(i16, 2 * i * hue_turn))));
      const U16 distance = hn::Min(away, hn::Sub(turn, away));
      const U16 ramp = hn::Min(hn::SaturatedSub(distance, sixth), sixth);
      const U16 share =
          hn::Add(hn::Mul(ramp, reciprocal),
                  hn::BitCast(u16, hn::MulFixedPoint15(hn::BitCast(i16, ramp), remainder)));
      const U16 fall =
          hn::Add(hn::MulHigh(chroma, share), hn::ShiftRight<15>(hn::Mul(chroma, share)));
      store(hn::Sub(brightest, hn::IfThenElse(hn::Eq(ramp, sixth), chroma, fall)), to[i] + 2 * x);
    }
  }
}

HWY_INLINE Pair<F32> to_floats(I16 words) {
  const I32 both = hn::BitCast(i32, words);
  return {hn::ConvertTo(f32, hn::ShiftRight<16>(hn::ShiftLeft<16>(both))),
          hn::ConvertTo(f32, hn::ShiftRight<16>(both))};
}

/// The nearest integer to `gain * dividend / divisor`. A divisor of 0 counts as 1.
HWY_INLINE I16 divide(I16 dividend, I16 divisor, float gain) {
  const Pair<F32> above = to_floats(dividend);
  const Pair<F32> below = to_floats(hn::Max(divisor, hn::Set(i16, 1)));
  const F32 rounder = hn::BitCast(f32, hn::Set(i32, rounder_bits));
  const F32 even = hn::MulAdd(hn::Div(above.even, below.even), hn::Set(f32, gain), rounder);
  const F32 odd = hn::MulAdd(hn::Div(above.odd, below.odd), hn::Set(f32, gain), rounder);
  return hn::BitCast(i16, join_words(hn::BitCast(i32, even), hn::BitCast(i32, odd)));
}

void from_rgb(Rows source, OutputRows rows, unsigned hue_turn, std::size_t count) {
  const Rows from = source;
  const OutputRows to = rows;
  const hn::Rebind<std::uint8_t, hn::ScalableTag<std::int16_t>> bytes;
  for (const std::size_t x : Steps(count, word_lanes)) {
    const I16 red = load_promoted<std::uint8_t>(i16, from[0] + x);
    const I16 green = load_promoted<std::uint8_t>(i16, from[1] + x);
    const I16 blue = load_promoted<std::uint8_t>(i16, from[2] + x);
    const I16 lesser = hn::Min(green, blue);
    const I16 value = hn::Max(hn::Max(green, blue), red);
    const I16 chroma = hn::Sub(value, hn::Min(lesser, red));

    // In sixths of a turn and times the chroma, the hue lies this far from red.
    const I16 away = hn::IfThenElse(hn::Eq(value, red), hn::Abs(hn::Sub(green, blue)),
                                    hn::Add(hn::Add(chroma, chroma), hn::Sub(lesser, red)));
    const I16 angle = hn::IfThenElse(hn::Lt(green, blue), hn::Neg(away), away);
    const I16 hue = divide(angle, chroma, hue_turn / 6.0F);
    const I16 wrap = hn::And(hn::ShiftRight<15>(hue), hn::Set(i16, hue_turn));
    store(hn::DemoteTo(bytes, hn::Add(hue, wrap)), to[0] + x);
    store(hn::DemoteTo(bytes, divide(chroma, value, 255)), to[1] + x);
    store(hn::DemoteTo(bytes, value), to[2] + x);
  }
}

}  // namespace

const HsvKernels* hsv_table() {
  static constexpr HsvKernels table{to_rgb, from_rgb};
  return &table;
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(hsv_table);

const HsvKernels& hsv_kernels() {
  return *HWY_DYNAMIC_DISPATCH(hsv_table)();
}

}  // namespace cscam::pixel
#endif
