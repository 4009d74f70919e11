#include "kernels/bilinear.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/bilinear.cpp"
#include <hwy/foreach_target.h>

#include "kernels/fused-inl.hpp"
#include "kernels/prefetch.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

/// The sum of the products of each two neighbouring lanes, where only the weights have a sign.
HWY_INLINE I16 multiply_byte_pairs(U8 samples, U8 weights) {
#if CSCAM_X86 && HWY_TARGET <= HWY_AVX3
  return I16{_mm512_maddubs_epi16(samples.raw, weights.raw)};
#elif CSCAM_X86 && HWY_TARGET == HWY_AVX2
  return I16{_mm256_maddubs_epi16(samples.raw, weights.raw)};
#elif CSCAM_X86
  return I16{_mm_maddubs_epi16(samples.raw, weights.raw)};
#else
  const I16 first = hn::And(hn::BitCast(i16, samples), hn::Set(i16, 0xff));
  const I16 second = hn::BitCast(i16, hn::ShiftRight<8>(hn::BitCast(u16, samples)));
  const I16 both = hn::BitCast(i16, weights);
  return hn::Add(hn::Mul(first, hn::ShiftRight<8>(hn::ShiftLeft<8>(both))),
                 hn::Mul(second, hn::ShiftRight<8>(both)));
#endif
}

/// Makes one plane's samples for one line. It is a local variable of a kernel.
template <bool Fine>
class PlaneScaler {
 public:
  HWY_INLINE PlaneScaler(const WindowTaps& taps, const RowPair& rows, const RowPair& next)
      : offsets_(taps.offsets.data()),
        tables_(taps.tables[0]),
        stride_(taps.tables.stride()),
        rows_(rows),
        next_(next) {}

  /// The inputs of a FixedMatrix, from one window.
  HWY_INLINE I16 single(std::size_t window) const {
    const std::int32_t offset = offsets_[window];
    __builtin_prefetch(next_.upper + offset, 0, 2);
    __builtin_prefetch(next_.lower + offset, 0, 2);
    const I16 upper = blend_columns(rows_.upper + offset, window);
    const I16 lower = blend_columns(rows_.lower + offset, window);
    const I16 sum = add_term(upper, hn::Sub(lower, upper), hn::Set(i16, rows_.lower_weight));
    return flip_sign(hn::ShiftLeft<8 - WindowTaps::coarse_bits>(sum));
  }

  HWY_INLINE Pair<I16> pair(std::size_t step) const {
    const auto left = hn::BitCast(u64, single(2 * step));
    const auto right = hn::BitCast(u64, single(2 * step + 1));
    return {hn::BitCast(i16, hn::ConcatEven(u64, right, left)),
            hn::BitCast(i16, hn::ConcatOdd(u64, right, left))};
  }

 private:
  HWY_INLINE I16 blend_columns(const std::uint8_t* from, std::size_t window) const {
    const auto table = [&](WindowTaps::Table row) HWY_ATTR {
      return load(u8, tables_ + row * stride_ + window * vector_bytes);
    };
    I32 blocks = load(i32, from);
    if constexpr (vector_bytes > WindowTaps::block_bytes) {
      const auto lanes = hn::IndicesFromVec(i32, hn::BitCast(i32, table(WindowTaps::lanes)));
      blocks = hn::TableLookupLanes(blocks, lanes);
    }
    const U8 samples = hn::TableLookupBytes(hn::BitCast(u8, blocks), table(WindowTaps::shuffles));
    const I16 coarse = multiply_byte_pairs(samples, table(WindowTaps::coarse));
    if constexpr (!Fine) return coarse;
    return add_term(coarse, multiply_byte_pairs(samples, table(WindowTaps::fine)),
                    hn::Set(i16, 1 << (15 - WindowTaps::fine_bits)));
  }

  const std::int32_t* offsets_;
  const std::uint8_t* tables_;
  std::size_t stride_;
  RowPair rows_;
  RowPair next_;
};

template <LayoutFamily Target>
HWY_INLINE void prefetch_target(const TargetRows& next, std::size_t x) {
  constexpr std::size_t pixel_bytes = first_plane_pixel_bytes(Target);
  constexpr std::size_t cache_line = PrefetchRange::cache_line;
  CSCAM_UNROLLED for (std::size_t at = 0; at < pixel_bytes * vector_bytes; at += cache_line) {
    __builtin_prefetch(next[0] + pixel_bytes * x + at, 0, 2);
  }
}

template <LayoutFamily Target, bool Fine>
void scale_line(const BilinearLines& lines, const FixedMatrix& matrix, std::size_t count) {
  const auto scaler = [&](const WindowTaps& taps, std::size_t plane) HWY_ATTR {
    return PlaneScaler<Fine>(taps, lines.current.from[plane], lines.next.from[plane]);
  };
  const auto first = scaler(*lines.luma, 0);
  const auto second = scaler(*lines.chroma, 1);
  const auto third = scaler(*lines.chroma, 2);
  const TargetRows to = lines.current.to;
  const TargetRows next = lines.next.to;
  const bool shifted = lines.target_shifted;
  Weights<3, 3> weights(matrix);
  std::size_t step = 0;
  for (const std::size_t x : Steps(count, vector_bytes)) {
    prefetch_target<Target>(next, x);
    Pair<I16> luma = first.pair(step);
    if constexpr (halved(Target)) {
      Inputs inputs = join_halved(luma, {second.single(step), third.single(step)});
      write_halved<Target, Target>(to, shifted, weights, output(weights, 0, inputs),
                                   chroma_of<Target>(inputs), x);
    } else {
      write_full<Target>(to, shifted, weights, join_full(luma, second.pair(step), third.pair(step)),
                         x);
    }
    ++step;
  }
}

template <LayoutFamily Target>
void scale(const BilinearLines& lines, const FixedMatrix& matrix, std::size_t count) {
  if (lines.luma->has_fine_weights || lines.chroma->has_fine_weights)
    return scale_line<Target, true>(lines, matrix, count);
  scale_line<Target, false>(lines, matrix, count);
}

}  // namespace

const BilinearKernels* bilinear_table() {
  static constexpr BilinearKernels table{
      .vector_bytes = vector_bytes,
      .scale = {scale<LayoutFamily::planar>, scale<LayoutFamily::semi_planar>,
                scale<LayoutFamily::packed_422>, scale<LayoutFamily::triples>,
                scale<LayoutFamily::quads>}};
  return &table;
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(bilinear_table);

const BilinearKernels& bilinear_kernels() {
  return *HWY_DYNAMIC_DISPATCH(bilinear_table)();
}

}  // namespace cscam::pixel
#endif
