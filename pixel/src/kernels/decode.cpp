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

void unpremultiply(Rows source, OutputRows rows, const AlphaRange& codes, std::size_t count) {
  const Rows from = source;
  const OutputRows to = rows;
  const AlphaRange range = codes;
  const hn::Rebind<std::uint16_t, hn::ScalableTag<float>> words;
  for (const std::size_t x : Steps(count, float_lanes)) {
    const F32 alpha = hn::ConvertTo(f32, load_promoted<std::uint8_t>(i32, from[alpha_channel] + x));
    const F32 gain = hn::IfThenZeroElse(hn::Eq(alpha, hn::Zero(f32)),
                                        hn::Div(hn::Set(f32, 256.0F * range.opaque), alpha));
    CSCAM_UNROLLED for (std::size_t i = 0; i < colour_channels; ++i) {
      const F32 code = hn::ConvertTo(f32, load_promoted<std::uint8_t>(i32, from[i] + x));
      const F32 straight = hn::MulAdd(hn::Sub(code, hn::Set(f32, range.zero[i])), gain,
                                      hn::Set(f32, 256 * range.zero[i]));
      const F32 clamped =
          hn::Clamp(straight, hn::Set(f32, 256 * range.low[i]), hn::Set(f32, 256 * range.high[i]));
      store(hn::DemoteTo(words, hn::NearestInt(clamped)), to[i] + 2 * x);
    }
  }
  widen(from[alpha_channel], to[alpha_channel], count);
}

}  // namespace

const DecodeKernels* decode_table() {
  static constexpr DecodeKernels table{{demosaic<false>, demosaic<true>}, widen, unpremultiply};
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
