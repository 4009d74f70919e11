// The end of the chain: from rows to a target's memory.
#pragma once

#include <string>

#include "format/fields.hpp"
#include "kernels/deep.hpp"
#include "kernels/hsv.hpp"
#include "pipeline/lookahead.hpp"
#include "pipeline/packing.hpp"

namespace cscam::pixel {

/// Packs one row for each channel into the target's pixel format. A Pipeline owns it, and uses it
/// on that pipeline's thread.
class Writer {
 public:
  /// It writes `width` pixels of each line, from the column `left`.
  Writer(const FrameFormat& format, std::size_t left, std::size_t width, bool encode_hsv = false);

  /// The format of the rows that `write` takes.
  const RowFormat& rows() const { return rows_; }
  std::vector<std::string> descriptions() const;

  void start(const TargetField& field, Lookahead& lookahead);

  /// Names the lines that the next band will need.
  void expect(std::size_t first, std::size_t last) {
    lookahead_->add_lines(*format_, field_, width_, first, last);
  }

  /// Where to compute a band: in the target itself, for a plane that needs no packing.
  const OutputBand& space(std::size_t line, std::size_t lines);

  /// Takes each block's chroma from its first line.
  void write(const Band& band, std::size_t line, std::size_t lines);

 private:
  void pack(const Packing& packing, const Rows& rows, std::uint8_t* packed);
  /// Makes a mosaic or HSV, if the format calls for that.
  Rows encode(const Rows& rows, std::size_t line);

  const RepackKernels* repack_ = &repack_kernels();
  const DeepKernels* deep_ = &deep_kernels();
  const HsvKernels* hsv_ = &hsv_kernels();
  const PixelFormat* format_;
  RowFormat rows_;
  /// 0 unless HSV is to be made from R'G'B'.
  unsigned hue_turn_ = 0;
  std::size_t left_;
  std::size_t width_;
  std::vector<Packing> packings_;

  TargetField field_;
  Lookahead* lookahead_ = nullptr;
  OutputBand band_{};
  Scratch space_;
  Scratch bytes_;
  Scratch narrow_line_;
  Scratch ones_;
};

}  // namespace cscam::pixel
