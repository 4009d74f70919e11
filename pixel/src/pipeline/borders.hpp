// Paints what a scaled picture leaves uncovered.
#pragma once

#include <vector>

#include "pipeline/geometry.hpp"

namespace cscam::pixel {

/// Fills the target with black outside the picture. A Conversion owns it. It does not change after
/// construction.
class Borders {
 public:
  Borders(const FrameFormat& target, const Geometry& geometry);

  void paint(const TargetField& field) const;

 private:
  /// The picture's edges are in bytes across and in rows down.
  struct Plane {
    std::vector<std::uint8_t> black;
    std::size_t rows;
    std::size_t left;
    std::size_t right;
    std::size_t top;
    std::size_t bottom;
  };

  std::vector<Plane> planes_;
};

}  // namespace cscam::pixel
