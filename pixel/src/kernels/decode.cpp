#include "kernels/decode.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/decode.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

/// Samples are summed in two parts, so that four of them fit a lane.
template <bool Low>
HWY_INLINE U16 load_part(const std::uint8_t* from) {
  const U16 samples = load(u16, from);
  return Low ? hn::And(samples, hn::Set(u16, 3)) : hn::ShiftRight<2>(samples);
}

/// Four times the mean of each colour's nearest samples.
template <bool Low>
HWY_INLINE void sum_neighbours(const BayerLines& lines, std::size_t at, U16 green, U16 (&sums)[3]) {
  const std::uint8_t* above = lines.above + at;
  const std::uint8_t* middle = lines.middle + at;
  const std::uint8_t* below = lines.below + at;
  const U16 centre = hn::ShiftLeft<2>(load_part<Low>(middle));
  const U16 across = hn::Add(load_part<Low>(middle - 2), load_part<Low>(middle + 2));
  const U16 down = hn::Add(load_part<Low>(above), load_part<Low>(below));
  const U16 corners = hn::Add(hn::Add(load_part<Low>(above - 2), load_part<Low>(above + 2)),
                              hn::Add(load_part<Low>(below - 2), load_part<Low>(below + 2)));
  const auto at_green = hn::MaskFromVec(green);
  sums[0] = hn::IfThenElse(at_green, hn::Add(across, across), centre);
  sums[1] = hn::IfThenElse(at_green, centre, hn::Add(across, down));
  sums[2] = hn::IfThenElse(at_green, hn::Add(down, down), corners);
}

template <bool LowBits>
void demosaic(BayerLines source, OutputRows rows, std::size_t count) {
  const BayerLines lines = source;
  const OutputRows to = rows;
  const U16 green = hn::BitCast(u16, hn::Set(u32, lines.green_first ? 0x0000ffffU : 0xffff0000U));
  const U16 one = hn::Set(u16, 1);
  for (const std::size_t x : Steps(count, word_lanes)) {
    U16 means[3];
    sum_neighbours<false>(lines, 2 * x, green, means);
    if constexpr (LowBits) {
      U16 low[3];
      sum_neighbours<true>(lines, 2 * x, green, low);
      CSCAM_UNROLLED for (std::size_t i = 0; i < 3; ++i) {
        // Ties go to the even code, or the picture would be brighter by a quarter of one.
        const U16 odd = hn::And(hn::Add(means[i], hn::ShiftRight<2>(low[i])), one);
        means[i] = hn::Add(means[i], hn::ShiftRight<2>(hn::Add(hn::Add(low[i], one), odd)));
      }
    }
    CSCAM_UNROLLED for (std::size_t i = 0; i < 3; ++i) store(means[i], to[i] + 2 * x);
  }
}

void widen(const std::uint8_t* from, std::uint8_t* to, std::size_t count) {
  for (const std::size_t x : Steps(count, word_lanes)) {
    store(hn::ShiftLeft<8>(load_promoted<std::uint8_t>(u16, from + x)), to + 2 * x);
  }
}

template <class Sample>
HWY_INLINE F32 load_floats(const std::uint8_t* row, std::size_t x) {
  return hn::ConvertTo(f32, load_promoted<Sample>(i32, row + x * sizeof(Sample)));
}

HWY_INLINE void store_wide(F32 samples, std::uint8_t* row, std::size_t x) {
  const hn::Rebind<std::uint16_t, hn::ScalableTag<float>> words;
  store(hn::DemoteTo(words, hn::NearestInt(samples)), row + 2 * x);
}

template <class Sample>
void rescale(const std::uint8_t* from, std::uint8_t* to, float gain, float offset,
             std::size_t count) {
  for (const std::size_t x : Steps(count, float_lanes)) {
    store_wide(hn::MulAdd(load_floats<Sample>(from, x), hn::Set(f32, gain), hn::Set(f32, offset)),
               to, x);
  }
}

template <class Sample>
void divide_by_alpha(Rows source, OutputRows rows, const AlphaRange& codes, std::size_t count) {
  const Rows from = source;
  const OutputRows to = rows;
  const AlphaRange range = codes;
  constexpr float to_wide = sizeof(Sample) == 1 ? 256 : 1;
  for (const std::size_t x : Steps(count, float_lanes)) {
    const F32 alpha = load_floats<Sample>(from[alpha_channel], x);
    const F32 gain = hn::IfThenZeroElse(hn::Eq(alpha, hn::Zero(f32)),
                                        hn::Div(hn::Set(f32, to_wide * range.opaque), alpha));
    CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
      const F32 from_zero =
          hn::Sub(load_floats<Sample>(from[i], x), hn::Set(f32, 256 / to_wide * range.zero[i]));
      const F32 scaled = hn::MulAdd(from_zero, gain, hn::Set(f32, 256 * range.zero[i]));
      store_wide(
          hn::Clamp(scaled, hn::Set(f32, 256 * range.low[i]), hn::Set(f32, 256 * range.high[i])),
          to[i], x);
    }
    store_wide(hn::Mul(alpha, hn::Set(f32, to_wide)), to[alpha_channel], x);
  }
}

template <class Sample>
void lay_over(Rows source, OutputRows rows, const AlphaRange& codes, const Backdrop& behind,
              std::size_t count) {
  const Rows from = source;
  const OutputRows to = rows;
  const AlphaRange range = codes;
  const Backdrop backdrop = behind;
  constexpr float to_wide = sizeof(Sample) == 1 ? 256 : 1;
  for (const std::size_t x : Steps(count, float_lanes)) {
    const F32 alpha = load_floats<Sample>(from[alpha_channel], x);
    const F32 gain = backdrop.premultiplied ? hn::Set(f32, to_wide)
                                            : hn::Mul(alpha, hn::Set(f32, to_wide / range.opaque));
    const F32 clear = hn::Sub(hn::Set(f32, range.opaque), alpha);
    CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
      const F32 from_zero =
          hn::Sub(load_floats<Sample>(from[i], x), hn::Set(f32, 256 / to_wide * range.zero[i]));
      const F32 under = hn::MulAdd(clear, hn::Set(f32, 256 * backdrop.colour[i] / range.opaque),
                                   hn::Set(f32, 256 * range.zero[i]));
      store_wide(hn::MulAdd(from_zero, gain, under), to[i], x);
    }
    store_wide(hn::Mul(alpha, hn::Set(f32, to_wide)), to[alpha_channel], x);
  }
}

}  // namespace

const DecodeKernels* decode_table() {
  using std::uint16_t;
  using std::uint8_t;
  static constexpr DecodeKernels table{
      .demosaic = {demosaic<false>, demosaic<true>},
      .widen = widen,
      .unpremultiply = {divide_by_alpha<uint8_t>, divide_by_alpha<uint16_t>},
      .lay_over = {lay_over<uint8_t>, lay_over<uint16_t>},
      .rescale = {rescale<uint8_t>, rescale<uint16_t>},
  };
  return &table;
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(decode_table);

const DecodeKernels& decode_kernels() {
  return *HWY_DYNAMIC_DISPATCH(decode_table)();
}

}  // namespace cscam::pixel
#endif
