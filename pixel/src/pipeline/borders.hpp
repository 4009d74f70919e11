// Paints what a scaled picture leaves uncovered.
#pragma once

#include <array>
#include <vector>

#include "pipeline/geometry.hpp"

namespace cscam::pixel {

/// Fills the target with the background outside the picture. A Conversion owns it. It does not
/// change after construction.
class Borders {
 public:
  Borders(const FrameFormat& target, const Geometry& geometry, const Treatment& treatment);

  void paint(const TargetField& field) const;

 private:
  /// The picture's edges are in bytes across and in rows down.
  struct Plane {
    /// An even row and an odd one, which differ in a Bayer mosaic.
    std::array<std::vector<std::uint8_t>, 2> background;
    std::size_t rows;
    std::size_t left;
    std::size_t right;
    std::size_t top;
    std::size_t bottom;
  };

  std::vector<Plane> planes_;
};

}  // namespace cscam::pixel
