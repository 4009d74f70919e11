#include "kernels/repack.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "kernels/repack.cpp"
#include <hwy/foreach_target.h>

#include "kernels/interleave-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace cscam::pixel::HWY_NAMESPACE {
namespace {

template <std::size_t Bytes>
void split(const std::uint8_t* packed, OutputRows rows, std::size_t count) {
  const OutputRows to = rows;
  for (const std::size_t x : Steps(count, vector_bytes)) {
    U8 parts[Bytes];
    load_groups(packed + Bytes * x, parts);
    CSCAM_UNROLLED for (std::size_t i = 0; i < Bytes; ++i) store(parts[i], to[i] + x);
  }
}

template <std::size_t Bytes>
void merge(Rows rows, std::uint8_t* packed, std::size_t count) {
  const Rows from = rows;
  for (const std::size_t x : Steps(count, vector_bytes)) {
    U8 parts[Bytes];
    CSCAM_UNROLLED for (std::size_t i = 0; i < Bytes; ++i) parts[i] = load(u8, from[i] + x);
    store_groups(parts, packed + Bytes * x);
  }
}

template <std::size_t Luma>
void split_422(const std::uint8_t* packed, OutputRows rows, std::size_t count) {
  const OutputRows to = rows;
  for (const std::size_t x : Steps(count, vector_bytes)) {
    U8 left[2];
    U8 right[2];
    load_groups(packed + 4 * x, left);
    load_groups(packed + 4 * x + 2 * vector_bytes, right);
    store(left[Luma], to[0] + 2 * x);
    store(right[Luma], to[0] + 2 * x + vector_bytes);
    store(hn::ConcatEven(u8, right[1 - Luma], left[1 - Luma]), to[1] + x);
    store(hn::ConcatOdd(u8, right[1 - Luma], left[1 - Luma]), to[2] + x);
  }
}

template <std::size_t Luma>
void merge_422(Rows rows, std::uint8_t* packed, std::size_t count) {
  const Rows from = rows;
  for (const std::size_t x : Steps(count, word_lanes)) {
    U8 parts[2];
    parts[Luma] = load(u8, from[0] + 2 * x);
    parts[1 - Luma] =
        hn::BitCast(u8, hn::Or(load_promoted<std::uint8_t>(u16, from[1] + x),
                               hn::ShiftLeft<8>(load_promoted<std::uint8_t>(u16, from[2] + x))));
    store_groups(parts, packed + 4 * x);
  }
}

void stream_yuyv_to_nv12(const YuyvToNv12& these_lines, std::size_t width) {
  constexpr std::size_t cache_line = PrefetchRange::cache_line;
  const YuyvToNv12 lines = these_lines;
  for (std::size_t x = 0; x < width; x += cache_line) {
    // The processor's own prefetcher loses track of two lines that are read in turns.
    CSCAM_UNROLLED for (std::size_t at = 0; at < 4 * cache_line; at += cache_line) {
      __builtin_prefetch(lines.next + 4 * x + at, 0, 2);
    }
    CSCAM_UNROLLED for (std::size_t at = 0; at < cache_line; at += vector_bytes) {
      U8 upper[2];
      U8 lower[2];
      load_groups(lines.from[0] + 2 * (x + at), upper);
      load_groups(lines.from[1] + 2 * (x + at), lower);
      hn::Stream(upper[0], u8, lines.luma[0] + x + at);
      hn::Stream(lower[0], u8, lines.luma[1] + x + at);
      hn::Stream(hn::AverageRound(upper[1], lower[1]), u8, lines.chroma + x + at);
    }
  }
}

HWY_INLINE U16 swap_bytes(U16 words) {
  return hn::Or(hn::ShiftLeft<8>(words), hn::ShiftRight<8>(words));
}

HWY_INLINE U16 load_words(const std::uint8_t* from, WordFormat format) {
  const U16 stored = load(u16, from);
  const U16 words = format.big_endian ? swap_bytes(stored) : stored;
  return hn::And(hn::ShiftLeftSame(words, format.headroom), hn::Set(u16, format.mask));
}

HWY_INLINE void store_words(U16 samples, WordFormat format, std::uint8_t* to) {
  const U16 words =
      hn::ShiftRightSame(hn::And(samples, hn::Set(u16, format.mask)), format.headroom);
  store(format.big_endian ? swap_bytes(words) : words, to);
}

void read_words(const std::uint8_t* from, std::uint8_t* to, WordFormat format, std::size_t count) {
  for (const std::size_t x : Steps(count, word_lanes)) {
    store(load_words(from + 2 * x, format), to + 2 * x);
  }
}

void write_words(const std::uint8_t* from, std::uint8_t* to, WordFormat format, std::size_t count) {
  for (const std::size_t x : Steps(count, word_lanes)) {
    store_words(load(u16, from + 2 * x), format, to + 2 * x);
  }
}

void split_words(const std::uint8_t* packed, OutputRows rows, WordFormat format,
                 std::size_t count) {
  for (const std::size_t x : Steps(count, word_lanes)) {
    const U16 left = load_words(packed + 4 * x, format);
    const U16 right = load_words(packed + 4 * x + vector_bytes, format);
    store(hn::ConcatEven(u16, right, left), rows[0] + 2 * x);
    store(hn::ConcatOdd(u16, right, left), rows[1] + 2 * x);
  }
}

void merge_words(Rows rows, std::uint8_t* packed, WordFormat format, std::size_t count) {
  for (const std::size_t x : Steps(count, float_lanes)) {
    const auto pairs =
        hn::Or(load_promoted<std::uint16_t>(u32, rows[0] + 2 * x),
               hn::ShiftLeft<16>(load_promoted<std::uint16_t>(u32, rows[1] + 2 * x)));
    store_words(hn::BitCast(u16, pairs), format, packed + 4 * x);
  }
}

// Bytes are shifted two at a time; the mask drops what crosses between them.
template <std::size_t Count>
void move_some_bits(Rows rows, BitMoves bits, std::uint8_t* to, std::size_t count) {
  const std::uint8_t* from[Count];
  int left[Count];
  int right[Count];
  U16 masks[Count];
  CSCAM_UNROLLED for (std::size_t i = 0; i < Count; ++i) {
    const BitMoves::Move move = bits.moves[i];
    from[i] = rows[move.row];
    left[i] = move.shift > 0 ? move.shift : 0;
    right[i] = move.shift < 0 ? -move.shift : 0;
    masks[i] = hn::BitCast(u16, hn::Set(u8, move.mask));
  }
  const U16 ones = hn::BitCast(u16, hn::Set(u8, bits.ones));
  for (const std::size_t x : Steps(count, vector_bytes)) {
    U16 result = ones;
    CSCAM_UNROLLED for (std::size_t i = 0; i < Count; ++i) {
      const U16 raised = hn::ShiftLeftSame(load(u16, from[i] + x), left[i]);
      result = hn::OrAnd(result, hn::ShiftRightSame(raised, right[i]), masks[i]);
    }
    store(result, to + x);
  }
}

void move_bits(Rows rows, const BitMoves& bits, std::uint8_t* to, std::size_t count) {
  if (bits.count == 3) return move_some_bits<3>(rows, bits, to, count);
  if (bits.count == 2) return move_some_bits<2>(rows, bits, to, count);
  move_some_bits<1>(rows, bits, to, count);
}

void alternate(const std::uint8_t* even, const std::uint8_t* odd, std::uint8_t* to, bool wide,
               std::size_t count) {
  const U8 take_even = hn::BitCast(u8, hn::Set(u32, wide ? 0x0000ffffU : 0x00ff00ffU));
  for (const std::size_t x : Steps(wide ? 2 * count : count, vector_bytes)) {
    store(hn::IfVecThenElse(take_even, load(u8, even + x), load(u8, odd + x)), to + x);
  }
}

}  // namespace

const RepackKernels* repack_table() {
  static constexpr RepackKernels table{
      .split = {nullptr, nullptr, split<2>, split<3>, split<4>},
      .merge = {nullptr, nullptr, merge<2>, merge<3>, merge<4>},
      .split_422 = {split_422<0>, split_422<1>},
      .merge_422 = {merge_422<0>, merge_422<1>},
      .stream_yuyv_to_nv12 = stream_yuyv_to_nv12,
      .split_words = split_words,
      .merge_words = merge_words,
      .read_words = read_words,
      .write_words = write_words,
      .move_bits = move_bits,
      .alternate = alternate,
  };
  return &table;
}

const char* target_name() {
  return hwy::TargetName(HWY_TARGET);
}

}  // namespace cscam::pixel::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace cscam::pixel {

HWY_EXPORT(repack_table);
HWY_EXPORT(target_name);

const RepackKernels& repack_kernels() {
  return *HWY_DYNAMIC_DISPATCH(repack_table)();
}

const char* kernel_target() {
  return HWY_DYNAMIC_DISPATCH(target_name)();
}

}  // namespace cscam::pixel
#endif
