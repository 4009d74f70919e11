#include "kernels/deep.hpp"

#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/deep.cpp"
#include <hwy/foreach_target.h>

#include "kernels/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

// Highway's interleaving loads and stores are all unaligned ones.
template <std::size_t Words>
HWY_INLINE void load_words(const std::uint8_t* packed, std::uint16_t mask, U16 (&parts)[Words]) {
  const auto* words = reinterpret_cast<const std::uint16_t*>(packed);
  if constexpr (Words == 3) hn::LoadInterleaved3(u16, words, parts[0], parts[1], parts[2]);
  if constexpr (Words == 4)
    hn::LoadInterleaved4(u16, words, parts[0], parts[1], parts[2], parts[3]);
  CSCAM_UNROLLED for (U16& part : parts) part = hn::And(part, hn::Set(u16, mask));
}

template <std::size_t Words>
HWY_INLINE void store_words(U16 (&parts)[Words], std::uint16_t mask, std::uint8_t* packed) {
  auto* words = reinterpret_cast<std::uint16_t*>(packed);
  CSCAM_UNROLLED for (U16& part : parts) part = hn::And(part, hn::Set(u16, mask));
  if constexpr (Words == 3) hn::StoreInterleaved3(parts[0], parts[1], parts[2], u16, words);
  if constexpr (Words == 4)
    hn::StoreInterleaved4(parts[0], parts[1], parts[2], parts[3], u16, words);
}

template <std::size_t Words>
void split_groups(const std::uint8_t* packed, OutputRows rows, std::uint16_t mask,
                  std::size_t count) {
  const OutputRows to = rows;
  for (const std::size_t x : Steps(count, word_lanes)) {
    U16 parts[Words];
    load_words(packed + 2 * Words * x, mask, parts);
    CSCAM_UNROLLED for (std::size_t i = 0; i < Words; ++i) store(parts[i], to[i] + 2 * x);
  }
}

template <std::size_t Words>
void merge_groups(Rows rows, std::uint8_t* packed, std::uint16_t mask, std::size_t count) {
  const Rows from = rows;
  for (const std::size_t x : Steps(count, word_lanes)) {
    U16 parts[Words];
    CSCAM_UNROLLED for (std::size_t i = 0; i < Words; ++i) parts[i] = load(u16, from[i] + 2 * x);
    store_words(parts, mask, packed + 2 * Words * x);
  }
}

void split_422(const std::uint8_t* packed, OutputRows rows, std::uint16_t mask, std::size_t count) {
  const OutputRows to = rows;
  for (const std::size_t x : Steps(count, word_lanes)) {
    U16 words[4];
    CSCAM_UNROLLED for (std::size_t i = 0; i < 4; ++i) {
      words[i] = hn::And(load(u16, packed + 8 * x + i * vector_bytes), hn::Set(u16, mask));
    }
    store(hn::ConcatEven(u16, words[1], words[0]), to[0] + 4 * x);
    store(hn::ConcatEven(u16, words[3], words[2]), to[0] + 4 * x + vector_bytes);
    const U16 left = hn::ConcatOdd(u16, words[1], words[0]);
    const U16 right = hn::ConcatOdd(u16, words[3], words[2]);
    store(hn::ConcatEven(u16, right, left), to[1] + 2 * x);
    store(hn::ConcatOdd(u16, right, left), to[2] + 2 * x);
  }
}

void merge_422(Rows rows, std::uint8_t* packed, std::uint16_t mask, std::size_t count) {
  const Rows from = rows;
  for (const std::size_t x : Steps(count, word_lanes)) {
    const U16 left = load(u16, from[0] + 4 * x);
    const U16 right = load(u16, from[0] + 4 * x + vector_bytes);
    U16 parts[] = {hn::ConcatEven(u16, right, left), load(u16, from[1] + 2 * x),
                   hn::ConcatOdd(u16, right, left), load(u16, from[2] + 2 * x)};
    store_words(parts, mask, packed + 8 * x);
  }
}

constexpr int field_bits(std::size_t field) {
  return field == alpha_channel ? 2 : 10;
}

void split_fields(const std::uint8_t* packed, OutputRows rows, WordFields fields,
                  std::size_t count) {
  const OutputRows to = rows;
  for (const std::size_t x : Steps(count, word_lanes)) {
    const auto left = load(u32, packed + 4 * x);
    const auto right = load(u32, packed + 4 * x + vector_bytes);
    CSCAM_UNROLLED for (std::size_t i = 0; i < max_channels; ++i) {
      const int raise = 32 - field_bits(i) - fields[i];
      const U16 tops = hn::ConcatOdd(u16, hn::BitCast(u16, hn::ShiftLeftSame(right, raise)),
                                     hn::BitCast(u16, hn::ShiftLeftSame(left, raise)));
      store(hn::And(tops, hn::Set(u16, static_cast<std::uint16_t>(0xffff << (16 - field_bits(i))))),
            to[i] + 2 * x);
    }
  }
}

void merge_fields(Rows rows, std::uint8_t* packed, WordFields fields, std::size_t count) {
  const Rows from = rows;
  for (const std::size_t x : Steps(count, float_lanes)) {
    auto words = hn::Zero(u32);
    CSCAM_UNROLLED for (std::size_t i = 0; i < max_channels; ++i) {
      const auto codes = hn::ShiftRightSame(load_promoted<std::uint16_t>(u32, from[i] + 2 * x),
                                            16 - field_bits(i));
      words = hn::Or(words, hn::ShiftLeftSame(codes, fields[i]));
    }
    store(words, packed + 4 * x);
  }
}

}  // namespace

const DeepKernels* deep_table() {
  static constexpr DeepKernels table{
      .split_groups = {nullptr, nullptr, nullptr, split_groups<3>, split_groups<4>},
      .merge_groups = {nullptr, nullptr, nullptr, merge_groups<3>, merge_groups<4>},
      .split_422 = split_422,
      .merge_422 = merge_422,
      .split_fields = split_fields,
      .merge_fields = merge_fields,
  };
  return &table;
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(deep_table);

const DeepKernels& deep_kernels() {
  return *HWY_DYNAMIC_DISPATCH(deep_table)();
}

// Groups of five bytes suit no vector, so these take one in a 64-bit word, by halves of halves.
void spread_ten_bits(const std::uint8_t* packed, std::uint8_t* row, std::size_t count) {
  for (const std::uint8_t* const end = row + 2 * count; row != end; packed += 5, row += 8) {
    std::uint32_t low = 0;
    std::memcpy(&low, packed, 4);
    std::uint64_t bits = (low & 0xfffff) | (low >> 20 | std::uint64_t{packed[4]} << 12) << 32;
    bits = (bits & 0x000003ff000003ff) << 6 | (bits & 0x000ffc00000ffc00) << 12;
    std::memcpy(row, &bits, 8);
  }
}

void gather_ten_bits(const std::uint8_t* row, std::uint8_t* packed, std::size_t count) {
  for (const std::uint8_t* const end = row + 2 * count; row != end; packed += 5, row += 8) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, row, 8);
    bits = (bits >> 6 & 0x000003ff000003ff) | (bits >> 12 & 0x000ffc00000ffc00);
    bits = (bits & 0xfffff) | bits >> 32 << 20;
    std::memcpy(packed, &bits, 5);
  }
}

}  // namespace cscam::pixel
#endif
