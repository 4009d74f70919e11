#include "kernels/fused.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/fused.cpp"
#include <hwy/foreach_target.h>

#include "kernels/fused-inl.hpp"
#include "kernels/prefetch.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

HWY_INLINE Inputs with_chroma(U8 luma, Pair<I16> chroma) {
  return join_halved(to_inputs(luma), chroma);
}

HWY_INLINE Inputs from_bytes(U8 first, U8 second, U8 third) {
  return join_full(to_inputs(first), to_inputs(second), to_inputs(third));
}

template <LayoutFamily Source>
HWY_INLINE Inputs read(const FusedLine& line, bool shifted, std::size_t x) {
  if constexpr (Source == LayoutFamily::planar) {
    return with_chroma(load(u8, line.from[0] + x),
                       {load_single<std::uint8_t>(line.from[1], x / 2),
                        load_single<std::uint8_t>(line.from[2], x / 2)});
  } else if constexpr (Source == LayoutFamily::semi_planar) {
    return with_chroma(load(u8, line.from[0] + x), to_inputs(load(u8, line.from[1] + x)));
  } else if constexpr (Source == LayoutFamily::packed_422) {
    U8 parts[2];
    load_groups(line.from[0] + 2 * x, parts);
    if (shifted) return with_chroma(parts[1], to_inputs(parts[0]));
    return with_chroma(parts[0], to_inputs(parts[1]));
  } else if constexpr (Source == LayoutFamily::triples) {
    U8 parts[3];
    load_groups(line.from[0] + 3 * x, parts);
    return from_bytes(parts[0], parts[1], parts[2]);
  } else {
    U8 parts[4];
    load_groups(line.from[0] + 4 * x, parts);
    if (shifted) return from_bytes(parts[1], parts[2], parts[3]);
    return from_bytes(parts[0], parts[1], parts[2]);
  }
}

/// R', G' and B' weigh luma alike. Once the compiler sees that, it multiplies it once.
HWY_INLINE void share_luma(Weights<3, 3>& weights) {
  weights.weight[1][0] = weights.weight[2][0] = weights.weight[0][0];
}

template <LayoutFamily Source, LayoutFamily Target, bool SharesLuma>
void convert_line(const FusedLine& fused_line, const FusedLines& lines, const FixedMatrix& matrix,
                  std::size_t count) {
  const FusedLine line = fused_line;
  const bool source_shifted = lines.source_shifted;
  const bool target_shifted = lines.target_shifted;
  Weights<3, 3> weights(matrix);
  if constexpr (SharesLuma) share_luma(weights);
  for (const std::size_t x : Steps(count, vector_bytes)) {
    Inputs inputs = read<Source>(line, source_shifted, x);
    if constexpr (halved(Target)) {
      write_halved<Source, Target>(line.to, target_shifted, weights, output(weights, 0, inputs),
                                   chroma_of<Source>(inputs), x);
    } else {
      write_full<Target>(line.to, target_shifted, weights, inputs, x);
    }
  }
}

/// The processor's own prefetcher loses track of two lines that are read in turns.
template <LayoutFamily Kind, class Rows>
HWY_INLINE void prefetch(const Rows& next, std::size_t x) {
  constexpr std::size_t pixel_bytes = first_plane_pixel_bytes(Kind);
  constexpr std::size_t cache_line = PrefetchRange::cache_line;
  CSCAM_UNROLLED for (std::size_t at = 0; at < 2 * pixel_bytes * vector_bytes; at += cache_line) {
    __builtin_prefetch(next[0] + 2 * pixel_bytes * x + at);
  }
  if constexpr (Kind == LayoutFamily::semi_planar) __builtin_prefetch(next[1] + x);
}

template <LayoutFamily Source, LayoutFamily Target>
void convert_from_420(const FusedLines& fused_lines, const FixedMatrix& matrix, std::size_t count) {
  const FusedLines lines = fused_lines;
  Weights<3, 3> weights(matrix);
  share_luma(weights);
  for (const std::size_t x : Steps(count, vector_bytes)) {
    prefetch<Source>(lines.next.from, x);
    prefetch<Target>(lines.next.to, x);
    Inputs upper = read<Source>(lines.upper, false, x);
    Inputs lower = with_chroma(load(u8, lines.lower.from[0] + x), {upper.even[1], upper.even[2]});
    write_full<Target>(lines.upper.to, lines.target_shifted, weights, upper, x);
    write_full<Target>(lines.lower.to, lines.target_shifted, weights, lower, x);
  }
}

template <LayoutFamily Source, LayoutFamily Target>
void convert_to_420(const FusedLines& fused_lines, const FixedMatrix& matrix, std::size_t count) {
  const FusedLines lines = fused_lines;
  Weights<3, 3> weights(matrix);
  for (const std::size_t x : Steps(count, vector_bytes)) {
    prefetch<Source>(lines.next.from, x);
    prefetch<Target>(lines.next.to, x);
    Inputs upper = read<Source>(lines.upper, lines.source_shifted, x);
    store(output(weights, 0, upper), lines.upper.to[0] + x);
    Chroma chroma = chroma_of<Source>(upper);
    Inputs lower = read<Source>(lines.lower, lines.source_shifted, x);
    Chroma below = chroma_of<Source>(lower);
    CSCAM_UNROLLED for (std::size_t k = first_input_of_chroma(Source); k < colour_channels; ++k) {
      chroma.channel[k] = mean(chroma.channel[k], below.channel[k]);
    }
    write_halved<Source, Target>(lines.lower.to, false, weights, output(weights, 0, lower), chroma,
                                 x);
  }
}

template <LayoutFamily Source, LayoutFamily Target, bool SharesLuma = false>
void convert(const FusedLines& lines, const FixedMatrix& matrix, std::size_t count) {
  if constexpr (Target <= LayoutFamily::semi_planar) {
    if (lines.upper.to[1] == lines.lower.to[1])
      return convert_to_420<Source, Target>(lines, matrix, count);
  } else if constexpr (SharesLuma && Source <= LayoutFamily::semi_planar) {
    if (lines.upper.from[1] == lines.lower.from[1])
      return convert_from_420<Source, Target>(lines, matrix, count);
  } else if constexpr (!SharesLuma && halved(Source) && !halved(Target)) {
    const auto& given = matrix.weights;
    if (given[0][0] == given[1][0] && given[0][0] == given[2][0])
      return convert<Source, Target, true>(lines, matrix, count);
  }
  convert_line<Source, Target, SharesLuma>(lines.upper, lines, matrix, count);
  convert_line<Source, Target, SharesLuma>(lines.lower, lines, matrix, count);
}

template <LayoutFamily Source>
constexpr std::array<FusedKernels::Kernel, family_count> from_family{
    convert<Source, LayoutFamily::planar>, convert<Source, LayoutFamily::semi_planar>,
    convert<Source, LayoutFamily::packed_422>, convert<Source, LayoutFamily::triples>,
    convert<Source, LayoutFamily::quads>};

}  // namespace

const FusedKernels* fused_table() {
  static constexpr FusedKernels table{
      {from_family<LayoutFamily::planar>, from_family<LayoutFamily::semi_planar>,
       from_family<LayoutFamily::packed_422>, from_family<LayoutFamily::triples>,
       from_family<LayoutFamily::quads>}};
  return &table;
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(fused_table);

const FusedKernels& fused_kernels() {
  return *HWY_DYNAMIC_DISPATCH(fused_table)();
}

}  // namespace cscam::pixel
#endif
