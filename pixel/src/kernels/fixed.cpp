#include "kernels/fixed.hpp"

#include <bit>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/fixed.cpp"
#include <hwy/foreach_target.h>

#include "kernels/fixed-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

template <class Sample, std::size_t First, std::size_t Inputs, std::size_t Outputs>
void mix(const Rows* band, const OutputRows* output, std::size_t lines, const FixedMatrix& matrix,
         std::size_t count) {
  const Weights<Inputs, Outputs> weights(matrix);
  for (std::size_t line = 0; line < lines; ++line) {
    const Rows from = band[line];
    const OutputRows to = output[line];
    for (const std::size_t x : Steps(count, vector_bytes)) {
      I16 even[Inputs];
      I16 odd[Inputs];
      CSCAM_UNROLLED for (std::size_t k = 0; k < Inputs; ++k) {
        const Pair<I16> pair = load_pair<Sample>(from[First + k], x);
        even[k] = pair.even;
        odd[k] = pair.odd;
      }
      CSCAM_UNROLLED for (std::size_t i = 0; i < Outputs; ++i) {
        store(to_bytes(weights.apply(i, even), weights.apply(i, odd)), to[First + i] + x);
      }
    }
  }
}

template <class Sample, std::size_t Outputs, std::size_t Lines>
void spread_lines(const Rows* band, const OutputRows* output, const FixedMatrix& matrix,
                  std::size_t count) {
  const Weights<3, Outputs> weights(matrix);
  const Rows from[2] = {band[0], band[Lines - 1]};
  const OutputRows to[2] = {output[0], output[Lines - 1]};
  for (const std::size_t x : Steps(count, vector_bytes)) {
    const I16 blue = load_single<Sample>(from[0][1], x / 2);
    const I16 red = load_single<Sample>(from[0][2], x / 2);
    I16 shared[Outputs];
    CSCAM_UNROLLED for (std::size_t i = 0; i < Outputs; ++i) {
      shared[i] = add_term(add_term(weights.offset[i], red, weights.weight[i][2]), blue,
                           weights.weight[i][1]);
    }
    CSCAM_UNROLLED for (std::size_t line = 0; line < Lines; ++line) {
      const Pair<I16> luma = load_pair<Sample>(from[line][0], x);
      CSCAM_UNROLLED for (std::size_t i = 0; i < Outputs; ++i) {
        store(to_bytes(add_last_term(shared[i], luma.even, weights.weight[i][0]),
                       add_last_term(shared[i], luma.odd, weights.weight[i][0])),
              to[line][i] + x);
      }
    }
  }
}

template <class Sample, std::size_t Outputs>
void spread(const Rows* band, const OutputRows* output, std::size_t lines,
            const FixedMatrix& matrix, std::size_t count) {
  if (lines == 1) return spread_lines<Sample, Outputs, 1>(band, output, matrix, count);
  for (std::size_t line = 0; line < lines; line += 2) {
    spread_lines<Sample, Outputs, 2>(band + line, output + line, matrix, count);
  }
}

/// The sums of `Columns` neighbours, of which wide samples keep 12 bits so that 16 of them fit.
template <class Sample, std::size_t Columns>
HWY_INLINE U16 sum_columns(const std::uint8_t* row, std::size_t x) {
  if constexpr (Columns == 1) {
    if constexpr (sizeof(Sample) == 2) return hn::ShiftRight<4>(load(u16, row + 2 * x));
    return load_promoted<std::uint8_t>(u16, row + x);
  } else if constexpr (Columns == 2 && sizeof(Sample) == 1) {
    const U16 bytes = load(u16, row + 2 * x);
    return hn::Add(hn::And(bytes, hn::Set(u16, 0xff)), hn::ShiftRight<8>(bytes));
  } else {
    const U16 left = sum_columns<Sample, Columns / 2>(row, 2 * x);
    const U16 right = sum_columns<Sample, Columns / 2>(row, 2 * x + word_lanes);
    return hn::Add(hn::ConcatEven(u16, right, left), hn::ConcatOdd(u16, right, left));
  }
}

template <class Sample, std::size_t Inputs, std::size_t Columns, std::size_t Lines>
void reduce_lines(const Rows* band, const OutputRows* output, const FixedMatrix& matrix,
                  std::size_t count) {
  constexpr int shift = (sizeof(Sample) == 1 ? 8 : 4) - std::countr_zero(Columns * Lines);
  const Weights<Inputs, 2> weights(matrix);
  Rows from[Lines];
  CSCAM_UNROLLED for (std::size_t line = 0; line < Lines; ++line) from[line] = band[line];
  const OutputRows to = output[0];
  for (const std::size_t x : Steps(count, word_lanes)) {
    I16 means[Inputs];
    CSCAM_UNROLLED for (std::size_t k = 0; k < Inputs; ++k) {
      U16 sum = hn::Zero(u16);
      CSCAM_UNROLLED for (const Rows& rows : from) {
        sum = hn::Add(sum, sum_columns<Sample, Columns>(rows[colour_channels - Inputs + k], x));
      }
      means[k] = flip_sign(hn::BitCast(i16, hn::ShiftLeft<shift>(sum)));
    }
    CSCAM_UNROLLED for (std::size_t i = 0; i < 2; ++i) {
      store_single(weights.apply(i, means), to[1 + i] + x);
    }
  }
}

template <class Sample, std::size_t Inputs, std::size_t Columns>
void reduce(const Rows* band, const OutputRows* output, std::size_t lines,
            const FixedMatrix& matrix, std::size_t count) {
  if (lines == 1) return reduce_lines<Sample, Inputs, Columns, 1>(band, output, matrix, count);
  if (lines == 2) return reduce_lines<Sample, Inputs, Columns, 2>(band, output, matrix, count);
  reduce_lines<Sample, Inputs, Columns, 4>(band, output, matrix, count);
}

template <class Sample>
constexpr FixedKernels table{
    .one_channel = {mix<Sample, 0, 1, 1>, mix<Sample, 1, 1, 1>, mix<Sample, 2, 1, 1>,
                    mix<Sample, alpha_channel, 1, 1>},
    .chroma_to_chroma = mix<Sample, 1, 2, 2>,
    .all_to_luma = mix<Sample, 0, 3, 1>,
    .all_to_all = mix<Sample, 0, 3, 3>,
    .halved_to_luma = spread<Sample, 1>,
    .halved_to_all = spread<Sample, 3>,
    .chroma_to_blocks = {reduce<Sample, 2, 1>, reduce<Sample, 2, 2>, reduce<Sample, 2, 4>},
    .all_to_blocks = {nullptr, reduce<Sample, 3, 2>, reduce<Sample, 3, 4>},
};

}  // namespace

const FixedKernels* fixed_table(bool wide_input) {
  return wide_input ? &table<std::uint16_t> : &table<std::uint8_t>;
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(fixed_table);

const FixedKernels& fixed_kernels(bool wide_input) {
  return *HWY_DYNAMIC_DISPATCH(fixed_table)(wide_input);
}

}  // namespace cscam::pixel
#endif
