#include "kernels/floating.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/floating.cpp"
#include <hwy/foreach_target.h>

#include "kernels/tile-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

/// Floats that are not negative sort as integers do, and integer units have time to spare.
HWY_INLINE F32 clamp_to(F32 value, F32 high) {
  return hn::BitCast(f32,
                     hn::Clamp(hn::BitCast(i32, value), hn::Zero(i32), hn::BitCast(i32, high)));
}

/// Curves take a whole group at a time: Horner's rule needs six chains to hide its latency.
constexpr std::size_t chains = 2 * colour_channels;
using Group = F32[chains];

HWY_INLINE void take_root(Root root, Group& values) {
  // Other processors' estimates have too few bits.
  if (CSCAM_X86 && root == Root::rough_fourth) {
    CSCAM_UNROLLED for (F32& value : values) value = hn::ApproximateReciprocalSqrt(value);
    CSCAM_UNROLLED for (F32& value : values) value = hn::ApproximateReciprocalSqrt(value);
    return;
  }
  if (root == Root::none) return;
  CSCAM_UNROLLED for (F32& value : values) value = hn::Sqrt(value);
  if (root == Root::square) return;
  CSCAM_UNROLLED for (F32& value : values) value = hn::Sqrt(value);
}

HWY_INLINE void apply_curve(const Curve& curve, Root root, Group& values) {
  if (curve.clamps) {
    CSCAM_UNROLLED for (F32& value : values) value = clamp_to(value, hn::Set(f32, curve.high));
  }
  Group variable;
  CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) variable[i] = values[i];
  take_root(root, variable);
  if (curve.centre != 0) {
    CSCAM_UNROLLED for (F32& value : variable) value = hn::Sub(value, hn::Set(f32, curve.centre));
  }

  Group result;
  const float* coefficient = &curve.coefficients[curve.degree - 1];
  CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) {
    result[i] = hn::MulAdd(hn::Set(f32, coefficient[1]), variable[i], hn::Set(f32, *coefficient));
  }
  while (coefficient != curve.coefficients.data()) {
    const F32 next = hn::Set(f32, *--coefficient);
    CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) {
      result[i] = hn::MulAdd(result[i], variable[i], next);
    }
  }
  for (std::size_t squaring = 0; squaring < curve.squarings; ++squaring) {
    CSCAM_UNROLLED for (F32& value : result) value = hn::Mul(value, value);
  }

  if (curve.knee == 0) {
    CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) values[i] = result[i];
    return;
  }
  CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) {
    values[i] = hn::IfThenElse(hn::Lt(values[i], hn::Set(f32, curve.knee)), values[i], result[i]);
  }
}

HWY_INLINE void load_group(const float* from, Group& values) {
  CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) {
    values[i] = hn::Load(f32, from + i * float_lanes);
  }
}

void curve(float* tile, const Curve& curve, std::size_t count) {
  for (std::size_t at = 0; at < colour_channels * count; at += chains * float_lanes) {
    Group values;
    load_group(tile + at, values);
    if (curve.mirrored) {
      CSCAM_UNROLLED for (F32& value : values) value = hn::Abs(value);
    }
    apply_curve(curve, curve.root, values);
    CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) {
      float* place = tile + at + i * float_lanes;
      hn::Store(curve.mirrored ? hn::CopySign(values[i], hn::Load(f32, place)) : values[i], f32,
                place);
    }
  }
}

void through_light(float* HWY_RESTRICT tile, const Curve& to_light, const FloatMatrix& mixing,
                   const Curve& to_signal, std::size_t count) {
  const FloatWeights<false> weights(mixing);
  for (std::size_t at = 0; at < colour_channels * count; at += chains * float_lanes) {
    Group values;
    load_group(tile + at, values);
    apply_curve(to_light, Root::none, values);
    if (mixing.diagonal) {
      CSCAM_UNROLLED for (F32& value : values) value = hn::Mul(value, weights.weight[0][0]);
    } else {
      CSCAM_UNROLLED for (std::size_t first = 0; first < chains; first += colour_channels) {
        const Pixels light{{values[first], values[first + 1], values[first + 2]}};
        CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
          values[first + i] = weights.apply(i, light);
        }
      }
    }
    apply_curve(to_signal, Root::rough_fourth, values);
    CSCAM_UNROLLED for (std::size_t i = 0; i < chains; ++i) {
      hn::Store(values[i], f32, tile + at + i * float_lanes);
    }
  }
}

void matrix(float* tile, const FloatMatrix& matrix, std::size_t count) {
  const FloatWeights<false> weights(matrix);
  for (std::size_t at = 0; at < count; at += float_lanes) {
    store_pixels(weights.apply(load_pixels(tile, at)), tile, at);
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

void rgb_to_hsv(float* tile, float hue_turn, std::size_t count) {
  const F32 one = hn::Set(f32, 1);
  // Less than any difference of 16-bit codes, more than the rounding error of a grey.
  const F32 noise = hn::Set(f32, 2e-6F);
  for (std::size_t at = 0; at < count; at += float_lanes) {
    const Pixels pixels = load_pixels(tile, at);
    const F32 red = clamp_to(pixels.channel[0], one);
    const F32 green = clamp_to(pixels.channel[1], one);
    const F32 blue = clamp_to(pixels.channel[2], one);
    const F32 value = hn::Max(hn::Max(red, green), blue);
    const F32 chroma = hn::Sub(value, hn::Min(hn::Min(red, green), blue));
    const auto coloured = hn::Gt(chroma, noise);

    // In sixths of a turn and times the chroma, a hue lies this far from red on either side.
    const F32 spread = hn::Abs(hn::Sub(green, blue));
    const F32 away =
        hn::IfThenElse(hn::Eq(value, red), spread,
                       hn::MulAdd(chroma, hn::Set(f32, 2), hn::Sub(hn::Min(green, blue), red)));
    const F32 sixths = hn::Div(hn::CopySignToAbs(away, hn::Sub(green, blue)), chroma);
    const F32 hue = hn::IfThenElseZero(coloured, hn::Mul(sixths, hn::Set(f32, hue_turn / 6)));
    const F32 wrap = hn::IfThenElseZero(hn::Lt(hue, hn::Set(f32, -0.501F)), hn::Set(f32, hue_turn));
    const F32 saturation = hn::IfThenElseZero(coloured, hn::Div(chroma, value));
    store_pixels({{hn::Add(hue, wrap), saturation, value}}, tile, at);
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

void premultiply(float* tile, const std::uint8_t* alpha, const AlphaRange& codes,
                 std::size_t count) {
  const AlphaRange range = codes;
  for (std::size_t at = 0; at < count; at += group_pixels) {
    const Pair<I32> bytes = load_samples<std::uint8_t>(alpha, at);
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
      .curve = curve,
      .through_light = through_light,
      .matrix = matrix,
      .signed_gains = signed_gains,
      .rgb_to_hsv = rgb_to_hsv,
      .wrap_hue = wrap_hue,
      .premultiply = premultiply,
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
