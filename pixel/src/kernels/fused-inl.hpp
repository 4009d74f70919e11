// The last steps of the fused and bilinear kernels: applying a FixedMatrix, and packing the result.
#if defined(CSCAM_FUSED_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CSCAM_FUSED_INL
#undef CSCAM_FUSED_INL
#else
#define CSCAM_FUSED_INL
#endif

#include "kernels/fixed-inl.hpp"
#include "kernels/fused.hpp"
#include "kernels/interleave-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {

constexpr std::size_t first_plane_pixel_bytes(LayoutFamily family) {
  if (family == LayoutFamily::quads) return 4;
  if (family == LayoutFamily::triples) return 3;
  return family == LayoutFamily::packed_422 ? 2 : 1;
}

// Structs of vectors are not const here, because GCC would keep a copy of each on the stack.

/// `chroma` has the second channel and then the third, for each two pixels.
HWY_INLINE Inputs join_halved(Pair<I16> luma, Pair<I16> chroma) {
  return {{luma.even, chroma.even, chroma.odd}, {luma.odd, chroma.even, chroma.odd}};
}

HWY_INLINE Inputs join_full(Pair<I16> first, Pair<I16> second, Pair<I16> third) {
  return {{first.even, second.even, third.even}, {first.odd, second.odd, third.odd}};
}

/// Exact for inputs made from bytes.
HWY_INLINE I16 mean(I16 one, I16 other) {
  return hn::Add(hn::ShiftRight<1>(one), hn::ShiftRight<1>(other));
}

template <LayoutFamily Target>
HWY_INLINE void write_full(const TargetRows& to, bool shifted, const Weights<3, 3>& weights,
                           const Inputs& inputs, std::size_t x) {
  const U8 parts[] = {output(weights, 0, inputs), output(weights, 1, inputs),
                      output(weights, 2, inputs)};
  const U8 ones = hn::Set(u8, 0xff);
  if constexpr (Target == LayoutFamily::triples) {
    store_groups(parts, to[0] + 3 * x);
  } else if (shifted) {
    store_groups({ones, parts[0], parts[1], parts[2]}, to[0] + 4 * x);
  } else {
    store_groups({parts[0], parts[1], parts[2], ones}, to[0] + 4 * x);
  }
}

/// The matrix's inputs for one chroma sample, which two pixels share.
struct Chroma {
  I16 channel[colour_channels];
};

/// From a Y'CbCr source, the target's chroma does not depend on luma, which is input 0.
constexpr std::size_t first_input_of_chroma(LayoutFamily source) {
  return halved(source) ? 1 : 0;
}

template <LayoutFamily Source>
HWY_INLINE Chroma chroma_of(const Inputs& inputs) {
  Chroma chroma{};
  CSCAM_UNROLLED for (std::size_t k = first_input_of_chroma(Source); k < colour_channels; ++k) {
    chroma.channel[k] = halved(Source) ? inputs.even[k] : mean(inputs.even[k], inputs.odd[k]);
  }
  return chroma;
}

template <LayoutFamily Source, LayoutFamily Target>
HWY_INLINE void write_halved(const TargetRows& to, bool shifted, const Weights<3, 3>& weights,
                             U8 luma, const Chroma& chroma, std::size_t x) {
  const I16 second = weights.apply(1, chroma.channel, first_input_of_chroma(Source));
  const I16 third = weights.apply(2, chroma.channel, first_input_of_chroma(Source));
  if constexpr (Target != LayoutFamily::packed_422) store(luma, to[0] + x);
  if constexpr (Target == LayoutFamily::planar) {
    store_single(second, to[1] + x / 2);
    store_single(third, to[2] + x / 2);
  } else if constexpr (Target == LayoutFamily::semi_planar) {
    store(to_bytes(second, third), to[1] + x);
  } else if (shifted) {
    store_groups({to_bytes(second, third), luma}, to[0] + 2 * x);
  } else {
    store_groups({luma, to_bytes(second, third)}, to[0] + 2 * x);
  }
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
