#include "kernels/floating.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/floating.cpp"
#include <hwy/foreach_target.h>

#include "kernels/tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

/// Floats that are not negative sort as integers do, and integer units have time to spare.
HWY_INLINE F32 at_least(F32 value, F32 low) {
  return hn::BitCast(f32, hn::Max(hn::BitCast(i32, value), hn::BitCast(i32, low)));
}

HWY_INLINE F32 at_most(F32 value, F32 high) {
  return hn::BitCast(f32, hn::Min(hn::BitCast(i32, value), hn::BitCast(i32, high)));
}

template <Root Kind>
HWY_INLINE F32 take_root(F32 value) {
  if constexpr (Kind == Root::none) return value;
  if constexpr (Kind == Root::square) return hn::Sqrt(value);
  if constexpr (Kind == Root::eighth) return hn::Sqrt(hn::Sqrt(hn::Sqrt(value)));
  // Other processors' estimates have too few bits.
  if constexpr (Kind == Root::rough_fourth && CSCAM_X86) {
    return hn::ApproximateReciprocalSqrt(hn::ApproximateReciprocalSqrt(value));
  }
  return hn::Sqrt(hn::Sqrt(value));
}

/// Horner's rule needs several chains to hide its latency, and each takes two registers or three.
template <Root Kind, Bend Toe>
void curve_by(float* tile, const Curve& fitted, std::size_t count, PrefetchRange upcoming) {
  constexpr std::size_t chains = float_lanes > 8 && Toe == Bend::no_toe ? 12 : 6;
  static_assert(colour_channels * tile_granule % (chains * float_lanes) == 0);
  const Curve curve = fitted;
  const bool centred = curve.centre != 0;
  for (std::size_t at = 0; at < colour_channels * count; at += chains * float_lanes) {
    upcoming.fetch_line();
    F32 input[chains];
    F32 variable[chains];
    F32 result[chains];
    CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) {
      const F32 value = hn::Load(f32, tile + at + i * float_lanes);
      input[i] = at_least(value, hn::Zero(f32));
      // Held at the knee, a curve that bends down is above its toe just where the toe counts. The
      // lesser of the two is quicker to get than a choice by the knee.
      const F32 held = Toe == Bend::down ? at_least(value, hn::Set(f32, curve.knee)) : input[i];
      variable[i] = take_root<Kind>(at_most(held, hn::Set(f32, curve.high)));
      result[i] = hn::Set(f32, curve.coefficients[curve.degree]);
    }
    if (centred) {
      CSCAM_UNROLLED for (F32& value : variable) value = hn::Sub(value, hn::Set(f32, curve.centre));
    }
    std::size_t power = curve.degree;
    do {
      const F32 coefficient = hn::Set(f32, curve.coefficients[--power]);
      CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) {
        result[i] = hn::MulAdd(result[i], variable[i], coefficient);
      }
    } while (power != 0);
    for (std::size_t squaring = 0; squaring < curve.squarings; ++squaring) {
      CSCAM_UNROLLED for (F32& value : result) value = hn::Mul(value, value);
    }
    CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) {
      if constexpr (Toe == Bend::down) result[i] = hn::Min(input[i], result[i]);
      if constexpr (Toe == Bend::up)
        result[i] = hn::IfThenElse(hn::Lt(input[i], hn::Set(f32, curve.knee)), input[i], result[i]);
      hn::Store(result[i], f32, tile + at + i * float_lanes);
    }
  }
  upcoming.fetch_rest();
}

void matrix(float* tile, const FloatMatrix& matrix, std::size_t count) {
  FloatWeights<false> weights(matrix);
  for (std::size_t at = 0; at < count; at += float_lanes) {
    store_pixels(weights.apply(load_pixels(tile, at)), tile, at);
  }
}

void mix(float* tile, const Mixing& shares, std::size_t count) {
  const Mixing mixing = shares;
  for (std::size_t at = 0; at < count; at += float_lanes) {
    Pixels pixels = load_pixels(tile, at);
    F32 rise[colour_channels];
    CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
      rise[i] = hn::Sub(pixels.channel[(i + 1) % colour_channels], pixels.channel[i]);
    }
    CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
      pixels.channel[i] =
          hn::NegMulAdd(rise[(i + 2) % colour_channels], hn::Set(f32, mixing.previous[i]),
                        hn::MulAdd(rise[i], hn::Set(f32, mixing.next[i]), pixels.channel[i]));
    }
    store_pixels(pixels, tile, at);
  }
}

using CurveKernel = decltype(FloatingKernels::curve);

template <Root Kind>
constexpr std::array<CurveKernel, 3> by_bend{curve_by<Kind, Bend::no_toe>,
                                             curve_by<Kind, Bend::down>, curve_by<Kind, Bend::up>};

void curve(float* tile, const Curve& curve, std::size_t count, PrefetchRange upcoming) {
  static constexpr std::array kernels{by_bend<Root::none>, by_bend<Root::square>,
                                      by_bend<Root::fourth>, by_bend<Root::rough_fourth>,
                                      by_bend<Root::eighth>};
  const CurveKernel positive = kernels[static_cast<int>(curve.root)][static_cast<int>(curve.bend)];
  if (!curve.mirrored) return positive(tile, curve, count, upcoming);
  upcoming.fetch_rest();
  constexpr std::size_t values = colour_channels * tile_granule;
  for (float* const end = tile + colour_channels * count; tile != end; tile += values) {
    HWY_ALIGN float magnitudes[values];
    for (std::size_t i = 0; i < values; i += float_lanes) {
      hn::Store(hn::Abs(hn::Load(f32, tile + i)), f32, magnitudes + i);
    }
    positive(magnitudes, curve, tile_granule, {});
    for (std::size_t i = 0; i < values; i += float_lanes) {
      hn::Store(hn::CopySign(hn::Load(f32, magnitudes + i), hn::Load(f32, tile + i)), f32,
                tile + i);
    }
  }
}

void signed_gains(float* tile, const SignedGains& by_sign, std::size_t count) {
  const SignedGains gains = by_sign;
  for (std::size_t at = 0; at < count; at += float_lanes) {
    Pixels pixels = load_pixels(tile, at);
    CSCAM_UNROLLED for (std::size_t i = 0; i < 2; ++i) {
      F32& value = pixels.channel[1 + i];
      value = hn::Mul(value,
                      hn::IfThenElse(hn::Lt(value, hn::Zero(f32)), hn::Set(f32, gains.negative[i]),
                                     hn::Set(f32, gains.positive[i])));
    }
    store_pixels(pixels, tile, at);
  }
}

/// Newton's method for the reciprocal, from a guess that takes the float's bits for its logarithm.
HWY_INLINE F32 fifth_root(F32 value) {
  constexpr float bits_of_guess_for_one = 0x3f800000 - 0x62000;
  const F32 bits = hn::ConvertTo(f32, hn::BitCast(i32, value));
  F32 root =
      hn::BitCast(f32, hn::ConvertTo(i32, hn::MulAdd(bits, hn::Set(f32, -0.2F),
                                                     hn::Set(f32, 1.2F * bits_of_guess_for_one))));
  const auto fourth_power = [](F32 base) HWY_ATTR {
    const F32 square = hn::Mul(base, base);
    return hn::Mul(square, square);
  };
  const F32 fifth = hn::Mul(value, hn::Set(f32, 0.2F));
  CSCAM_UNROLLED for (int step = 0; step < 2; ++step) {
    root =
        hn::Mul(root, hn::NegMulAdd(hn::Mul(fifth, root), fourth_power(root), hn::Set(f32, 1.2F)));
  }
  return hn::Mul(value, fourth_power(root));
}

void hlg_display(float* tile, const HlgDisplay& figures, std::size_t count) {
  const HlgDisplay display = figures;
  for (std::size_t at = 0; at < count; at += float_lanes) {
    Pixels pixels = load_pixels(tile, at);
    F32 luminance = hn::Set(f32, 1e-15F);
    CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
      pixels.channel[i] = hn::Mul(pixels.channel[i], pixels.channel[i]);
      luminance =
          hn::MulAdd(pixels.channel[i], hn::Set(f32, display.luma_weights[i] / 3), luminance);
    }
    const F32 gain = hn::Mul(fifth_root(luminance), hn::Set(f32, display.peak / 3));
    CSCAM_UNROLLED for (F32& value : pixels.channel) value = hn::Mul(value, gain);
    store_pixels(pixels, tile, at);
  }
}

void roll_off(float* tile, const RollOff& figures, std::size_t count) {
  const RollOff curve = figures;
  for (std::size_t at = 0; at < count; at += float_lanes) {
    Pixels pixels = load_pixels(tile, at);
    const F32 brightest = hn::Max(hn::Max(pixels.channel[0], pixels.channel[1]),
                                  hn::Max(pixels.channel[2], hn::Set(f32, curve.knee)));
    const F32 level = hn::Min(brightest, hn::Set(f32, curve.peak));
    F32 numerator =
        hn::MulAdd(level, hn::Set(f32, curve.numerator[2]), hn::Set(f32, curve.numerator[1]));
    numerator = hn::MulAdd(numerator, level, hn::Set(f32, curve.numerator[0]));
    const F32 gain = hn::Div(numerator, hn::Mul(level, brightest));
    CSCAM_UNROLLED for (F32& value : pixels.channel) value = hn::Mul(value, gain);
    store_pixels(pixels, tile, at);
  }
}

void wrap_hue(float* tile, float hue_turn, std::size_t count) {
  for (std::size_t at = 0; at < count; at += float_lanes) {
    Pixels pixels = load_pixels(tile, at);
    F32& hue = pixels.channel[0];
    const auto beyond = hn::Gt(hue, hn::Set(f32, hue_turn - 0.501F));
    hue = hn::Sub(hue, hn::IfThenElseZero(beyond, hn::Set(f32, hue_turn)));
    store_pixels(pixels, tile, at);
  }
}

template <class Sample>
void premultiply(float* tile, const std::uint8_t* alpha, std::size_t x, const AlphaRange& codes,
                 std::size_t count) {
  const AlphaRange range = codes;
  for (std::size_t at = 0; at < count; at += group_pixels) {
    const Pair<I32> bytes = load_samples<Sample>(alpha, x + at);
    CSCAM_UNROLLED for (std::size_t half = 0; half < 2; ++half) {
      const I32 stored = hn::And(half == 0 ? bytes.even : bytes.odd, hn::Set(i32, range.opaque));
      const F32 share = hn::Mul(hn::ConvertTo(f32, stored), hn::Set(f32, 1.0F / range.opaque));
      Pixels pixels = load_pixels(tile, at + half * float_lanes);
      CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
        const F32 zero = hn::Set(f32, range.zero[i]);
        const F32 straight =
            hn::Clamp(pixels.channel[i], hn::Set(f32, range.low[i]), hn::Set(f32, range.high[i]));
        pixels.channel[i] = hn::MulAdd(hn::Sub(straight, zero), share, zero);
      }
      store_pixels(pixels, tile, at + half * float_lanes);
    }
  }
}

}  // namespace

const FloatingKernels* floating_table() {
  using std::uint16_t;
  using std::uint8_t;
  static constexpr FloatingKernels table{
      .enter = {enter<uint8_t, false>, enter<uint16_t, false>},
      .enter_halved = {enter<uint8_t, true>, enter<uint16_t, true>},
      .matrix = matrix,
      .mix = mix,
      .signed_gains = signed_gains,
      .hlg_display = hlg_display,
      .curve = curve,
      .roll_off = roll_off,
      .wrap_hue = wrap_hue,
      .premultiply = {premultiply<uint8_t>, premultiply<uint16_t>},
      .leave_all = {leave<uint8_t, 3>, leave<uint16_t, 3>},
      .leave_luma = {leave<uint8_t, 1>, leave<uint16_t, 1>},
      .leave_blocks = {leave_blocks<uint8_t>, leave_blocks<uint16_t>},
  };
  return &table;
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(floating_table);

const FloatingKernels& floating_kernels() {
  return *HWY_DYNAMIC_DISPATCH(floating_table)();
}

}  // namespace cscam::pixel
#endif
