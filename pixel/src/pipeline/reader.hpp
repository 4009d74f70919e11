// The start of the chain: from a source's memory to rows.
#pragma once

#include <limits>
#include <optional>
#include <string>

#include "format/fields.hpp"
#include "kernels/decode.hpp"
#include "kernels/deep.hpp"
#include "kernels/hsv.hpp"
#include "pipeline/lookahead.hpp"
#include "pipeline/packing.hpp"

namespace cscam::pixel {

/// Unpacks the source's pixel format into one row for each channel, and caches recent rows in
/// slots. A Pipeline owns it, and uses it on that pipeline's thread.
class Reader {
 public:
  struct Options {
    bool decode_hsv;
    bool unpremultiply;
    std::optional<Backdrop> backdrop;
    /// Turns quarter-width chroma into half-width, the least that a colour conversion takes.
    bool repeat_chroma;
    bool mirror;
    std::size_t slots;
  };

  Reader(const FrameFormat& format, const Options& options);

  const Options& options() const { return options_; }
  const RowFormat& rows() const { return rows_; }
  std::vector<std::string> descriptions() const;

  /// Lets it drop the two lowest bits of 16, where that saves time.
  void allow_14_bit_precision() { low_bits_ = false; }

  void start(const SourceField& field, Lookahead& lookahead);

  /// Names the lines that the next band will need.
  void expect(std::size_t first, std::size_t last) {
    lookahead_->add_lines(*format_, field_, width_, first, last);
  }

  /// A channel's row, which lasts until its slot is used for another row of the same plane.
  const std::uint8_t* row(std::size_t channel, std::size_t index, std::size_t slot) {
    const std::size_t plane = format_->layout->components[channel].plane;
    if (in_place_[plane]) return field_[plane][index];
    Slot& held = slots_[slot];
    if (held.index[plane] != index) read(plane, index, slot);
    return held.rows[channel];
  }

 private:
  static constexpr std::size_t nothing = std::numeric_limits<std::size_t>::max();
  static constexpr std::size_t bayer_slots = 4;

  struct Slot {
    std::array<std::size_t, max_planes> index;
    Rows rows;
  };

  /// The two sets of rows that a slot's steps write to in turn.
  class Space;

  bool decodes() const {
    return options_.decode_hsv || options_.unpremultiply || options_.backdrop;
  }
  void read(std::size_t plane, std::size_t index, std::size_t slot);
  const std::uint8_t* packed_row(std::size_t plane, std::size_t index);
  void unpack(const Packing& packing, const std::uint8_t* packed, Space& space, Rows& rows);
  void demosaic(std::size_t line, Space& space, Rows& rows);
  const std::uint8_t* bayer_line(std::size_t line);
  void rearrange(std::size_t plane, Space& space, Rows& rows) const;

  const RepackKernels* repack_ = &repack_kernels();
  const DeepKernels* deep_ = &deep_kernels();
  const DecodeKernels* decode_ = &decode_kernels();
  const HsvKernels* hsv_ = &hsv_kernels();
  const PixelFormat* format_;
  Options options_;
  std::size_t width_;
  std::size_t lines_;
  std::vector<Packing> packings_;
  RowFormat rows_;
  bool low_bits_;
  unsigned hue_turn_;
  AlphaRange alpha_range_;
  /// For each plane, whether its rows need no work at all.
  std::array<bool, max_planes> in_place_{};

  SourceField field_;
  Lookahead* lookahead_ = nullptr;
  std::vector<Slot> slots_;
  Scratch space_;
  /// For a narrow line's copy, and for bytes that mean nothing.
  Scratch spare_;
  Scratch bayer_lines_;
  std::array<std::size_t, bayer_slots> bayer_index_{};
};

}  // namespace cscam::pixel
