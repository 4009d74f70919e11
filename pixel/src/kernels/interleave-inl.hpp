// Between groups of 2, 3 or 4 bytes in memory and a vector for each byte of the group.
#if defined(CSCAM_INTERLEAVE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef CSCAM_INTERLEAVE_INL
#undef CSCAM_INTERLEAVE_INL
#else
#define CSCAM_INTERLEAVE_INL
#endif

#include <array>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {

// Highway 1.0's own take more shuffles than they need for groups of 2 and 4. Ours
// shuffle within 16-byte blocks, and put the blocks' parts in order with one permutation.

/// Lane i of the result is lane `i % Columns * (the number of rows) + i / Columns`.
template <std::size_t Columns>
HWY_INLINE U8 transpose_quads(U8 bytes) {
  constexpr std::size_t rows = float_lanes / Columns;
  if constexpr (rows == 1 || Columns == 1) return bytes;
  static constexpr auto order = [] {
    std::array<std::int32_t, float_lanes> lanes{};
    for (std::size_t i = 0; i < float_lanes; ++i) lanes[i] = i % Columns * rows + i / Columns;
    return lanes;
  }();
  const auto indices = hn::SetTableIndices(i32, order.data());
  return hn::BitCast(u8, hn::TableLookupLanes(hn::BitCast(i32, bytes), indices));
}

template <class D>
HWY_INLINE void zip(D lanes, U8 first, U8 second, U8& lower, U8& upper) {
  const auto left = hn::BitCast(lanes, first);
  const auto right = hn::BitCast(lanes, second);
  lower = hn::BitCast(u8, hn::InterleaveLower(lanes, left, right));
  upper = hn::BitCast(u8, hn::InterleaveUpper(lanes, left, right));
}

/// Within each block, gathers the first bytes of its groups, then the second, and so on.
template <std::size_t Bytes>
HWY_INLINE U8 load_sorted(const std::uint8_t* from) {
  alignas(16) static constexpr auto order = [] {
    std::array<std::uint8_t, 16> bytes{};
    for (std::size_t i = 0; i < 16; ++i) bytes[i] = i % (16 / Bytes) * Bytes + i / (16 / Bytes);
    return bytes;
  }();
  return hn::TableLookupBytes(load(u8, from), hn::LoadDup128(u8, order.data()));
}

template <std::size_t Bytes>
HWY_INLINE void load_groups(const std::uint8_t* from, U8 (&parts)[Bytes]) {
  if constexpr (Bytes == 3) {
    hn::LoadInterleaved3(u8, from, parts[0], parts[1], parts[2]);
  } else if constexpr (Bytes == 2) {
    const auto left = hn::BitCast(u64, load_sorted<2>(from));
    const auto right = hn::BitCast(u64, load_sorted<2>(from + vector_bytes));
    parts[0] = hn::BitCast(u8, hn::ConcatEven(u64, right, left));
    parts[1] = hn::BitCast(u8, hn::ConcatOdd(u64, right, left));
  } else {
    U8 halves[4];
    zip(u32, load_sorted<4>(from), load_sorted<4>(from + vector_bytes), halves[0], halves[1]);
    zip(u32, load_sorted<4>(from + 2 * vector_bytes), load_sorted<4>(from + 3 * vector_bytes),
        halves[2], halves[3]);
    zip(u64, halves[0], halves[2], parts[0], parts[1]);
    zip(u64, halves[1], halves[3], parts[2], parts[3]);
    CSCAM_UNROLLED for (U8& part : parts) part = transpose_quads<vector_bytes / 16>(part);
  }
}

template <std::size_t Bytes>
HWY_INLINE void store_groups(const U8 (&parts)[Bytes], std::uint8_t* to) {
  if constexpr (Bytes == 3) {
    hn::StoreInterleaved3(parts[0], parts[1], parts[2], u8, to);
  } else if constexpr (Bytes == 2) {
    hn::StoreInterleaved2(parts[0], parts[1], u8, to);
  } else {
    U8 halves[4];
    U8 groups[4];
    zip(u8, transpose_quads<4>(parts[0]), transpose_quads<4>(parts[1]), halves[0], halves[1]);
    zip(u8, transpose_quads<4>(parts[2]), transpose_quads<4>(parts[3]), halves[2], halves[3]);
    zip(u16, halves[0], halves[2], groups[0], groups[1]);
    zip(u16, halves[1], halves[3], groups[2], groups[3]);
    CSCAM_UNROLLED for (std::size_t i = 0; i < 4; ++i) store(groups[i], to + i * vector_bytes);
  }
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
