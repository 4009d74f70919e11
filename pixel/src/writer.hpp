// The end of the chain: from rows to a target's memory.
#pragma once

#include <string>

#include "fields.hpp"
#include "packing.hpp"

namespace cscam::pixel {

class Writer {
 public:
  /// It writes `width` pixels of each line, from the column `left`.
  Writer(const FrameFormat& format, std::size_t left, std::size_t width);

  std::string description() const;

  void start(const TargetField& field);

  /// Where to compute a band: in the target itself, for a plane that needs no packing.
  const OutputBand& space(std::size_t line, std::size_t lines);

  /// Takes each block's chroma from its first line.
  void write(const Band& band, std::size_t line, std::size_t lines);

 private:
  void pack(const Packing& packing, const Rows& rows, std::uint8_t* packed);
  Rows mosaic(const Rows& rows, std::size_t line);

  const RepackKernels* repack_ = &repack_kernels();
  const PixelFormat* format_;
  std::size_t left_;
  std::size_t width_;
  std::vector<Packing> packings_;

  TargetField field_;
  OutputBand band_{};
  Scratch space_;
  Scratch bytes_;
  Scratch narrow_line_;
  Scratch ones_;
};

}  // namespace cscam::pixel
