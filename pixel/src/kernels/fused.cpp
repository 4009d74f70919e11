#include "kernels/fused.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/fused.cpp"
#include <hwy/foreach_target.h>

#include "kernels/fixed-inl.hpp"
#include "kernels/interleave-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

constexpr bool halved(Port port) {
  return port <= Port::packed_422;
}

// Structs of vectors are not const here, because GCC would keep a copy of each on the stack.
HWY_INLINE Inputs with_chroma(U8 luma_bytes, Pair<I16> chroma) {
  Pair<I16> luma = to_inputs(luma_bytes);
  return {{luma.even, chroma.even, chroma.odd}, {luma.odd, chroma.even, chroma.odd}};
}

HWY_INLINE Inputs from_bytes(U8 first, U8 second, U8 third) {
  Pair<I16> pairs[] = {to_inputs(first), to_inputs(second), to_inputs(third)};
  return {{pairs[0].even, pairs[1].even, pairs[2].even},
          {pairs[0].odd, pairs[1].odd, pairs[2].odd}};
}

template <Port Source>
HWY_INLINE Inputs read(const FusedLine& line, std::size_t x) {
  if constexpr (Source == Port::planar) {
    return with_chroma(load(u8, line.from[0] + x),
                       {load_single<std::uint8_t>(line.from[1], x / 2),
                        load_single<std::uint8_t>(line.from[2], x / 2)});
  } else if constexpr (Source == Port::semi_planar) {
    return with_chroma(load(u8, line.from[0] + x), to_inputs(load(u8, line.from[1] + x)));
  } else if constexpr (Source == Port::packed_422) {
    U8 parts[2];
    load_groups(line.from[0] + 2 * x, parts);
    if (line.source_shifted) return with_chroma(parts[1], to_inputs(parts[0]));
    return with_chroma(parts[0], to_inputs(parts[1]));
  } else if constexpr (Source == Port::triples) {
    U8 parts[3];
    load_groups(line.from[0] + 3 * x, parts);
    return from_bytes(parts[0], parts[1], parts[2]);
  } else {
    U8 parts[4];
    load_groups(line.from[0] + 4 * x, parts);
    if (line.source_shifted) return from_bytes(parts[1], parts[2], parts[3]);
    return from_bytes(parts[0], parts[1], parts[2]);
  }
}

/// Exact for inputs made from bytes.
HWY_INLINE I16 mean(I16 one, I16 other) {
  return hn::Add(hn::ShiftRight<1>(one), hn::ShiftRight<1>(other));
}

template <Port Target>
HWY_INLINE void write_full(const FusedLine& line, const Weights<3, 3>& weights,
                           const Inputs& inputs, std::size_t x) {
  const U8 parts[] = {output(weights, 0, inputs), output(weights, 1, inputs),
                      output(weights, 2, inputs)};
  const U8 ones = hn::Set(u8, 0xff);
  if constexpr (Target == Port::triples) {
    store_groups(parts, line.to[0] + 3 * x);
  } else if (line.target_shifted) {
    store_groups({ones, parts[0], parts[1], parts[2]}, line.to[0] + 4 * x);
  } else {
    store_groups({parts[0], parts[1], parts[2], ones}, line.to[0] + 4 * x);
  }
}

template <Port Source, Port Target>
HWY_INLINE void write_halved(const FusedLine& line, const Weights<3, 3>& weights,
                             const Inputs& inputs, std::size_t x, std::uint8_t* carried) {
  const U8 luma = output(weights, 0, inputs);
  if constexpr (Target != Port::packed_422) store(luma, line.to[0] + x);

  // Chroma made from chroma owes nothing to luma.
  constexpr std::size_t first = halved(Source) ? 1 : 0;
  const ChromaTurn turn = Target == Port::packed_422 ? ChromaTurn::write : line.turn;
  if (turn == ChromaTurn::skip) return;
  I16 means[colour_channels];
  CSCAM_UNROLLED for (std::size_t k = first; k < colour_channels; ++k) {
    means[k] = halved(Source) ? inputs.even[k] : mean(inputs.even[k], inputs.odd[k]);
    if (turn == ChromaTurn::carry) store(means[k], carried + k * vector_bytes);
    if (turn == ChromaTurn::write_mean) {
      means[k] = mean(means[k], load(i16, carried + k * vector_bytes));
    }
  }
  if (turn == ChromaTurn::carry) return;

  const I16 second = weights.apply(1, means, first);
  const I16 third = weights.apply(2, means, first);
  if constexpr (Target == Port::planar) {
    store_single(second, line.to[1] + x / 2);
    store_single(third, line.to[2] + x / 2);
  } else if constexpr (Target == Port::semi_planar) {
    store(to_bytes(second, third), line.to[1] + x);
  } else if (line.target_shifted) {
    store_groups({to_bytes(second, third), luma}, line.to[0] + 2 * x);
  } else {
    store_groups({luma, to_bytes(second, third)}, line.to[0] + 2 * x);
  }
}

template <Port Source, Port Target, bool SharesLuma = false>
void convert(const FusedLine& fused_line, const FixedMatrix& matrix, std::size_t count) {
  const FusedLine line = fused_line;
  Weights<3, 3> weights(matrix);
  if constexpr (SharesLuma) {
    // R', G' and B' weigh luma alike. Once the compiler sees that, it multiplies it once.
    weights.weight[1][0] = weights.weight[2][0] = weights.weight[0][0];
  } else if constexpr (halved(Source) && !halved(Target)) {
    const auto& given = matrix.weights;
    if (given[0][0] == given[1][0] && given[0][0] == given[2][0])
      return convert<Source, Target, true>(line, matrix, count);
  }
  std::uint8_t* carried = line.carried;
  for (const std::size_t x : Steps(count, vector_bytes)) {
    Inputs inputs = read<Source>(line, x);
    if constexpr (halved(Target)) {
      write_halved<Source, Target>(line, weights, inputs, x, carried);
      carried += colour_channels * vector_bytes;
    } else {
      write_full<Target>(line, weights, inputs, x);
    }
  }
}

template <Port Source>
constexpr std::array<FusedKernels::Kernel, port_count> from_port{
    convert<Source, Port::planar>, convert<Source, Port::semi_planar>,
    convert<Source, Port::packed_422>, convert<Source, Port::triples>,
    convert<Source, Port::quads>};

}  // namespace

const FusedKernels* fused_table() {
  static constexpr FusedKernels table{{from_port<Port::planar>, from_port<Port::semi_planar>,
                                       from_port<Port::packed_422>, from_port<Port::triples>,
                                       from_port<Port::quads>}};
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
