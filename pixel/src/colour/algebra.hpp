// Affine maps of three channels.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>

namespace cscam::pixel {

using Vector = std::array<double, 3>;
using Matrix = std::array<Vector, 3>;

/// Whether a value is so small that it can only be rounding error.
inline bool negligible(double value) {
  return std::abs(value) < 1e-9;
}

struct Affine {
  Matrix matrix{{{1, 0, 0}, {0, 1, 0}, {0, 0, 1}}};
  Vector offset{};

  static Affine scaling(const Vector& gains, const Vector& offset = {}) {
    return {{{{gains[0], 0, 0}, {0, gains[1], 0}, {0, 0, gains[2]}}}, offset};
  }

  Vector operator()(const Vector& input) const {
    Vector output = offset;
    for (std::size_t i = 0; i < 3; ++i) {
      for (std::size_t k = 0; k < 3; ++k) output[i] += matrix[i][k] * input[k];
    }
    return output;
  }

  Affine then(const Affine& next) const {
    Affine both{{}, next(offset)};
    for (std::size_t i = 0; i < 3; ++i) {
      for (std::size_t k = 0; k < 3; ++k) {
        for (std::size_t j = 0; j < 3; ++j) both.matrix[i][k] += next.matrix[i][j] * matrix[j][k];
      }
    }
    return both;
  }

  Affine inverse() const {
    const auto cofactor = [&](std::size_t i, std::size_t k) {
      return matrix[(i + 1) % 3][(k + 1) % 3] * matrix[(i + 2) % 3][(k + 2) % 3] -
             matrix[(i + 1) % 3][(k + 2) % 3] * matrix[(i + 2) % 3][(k + 1) % 3];
    };
    double determinant = 0;
    for (std::size_t k = 0; k < 3; ++k) determinant += matrix[0][k] * cofactor(0, k);
    Affine result;
    for (std::size_t i = 0; i < 3; ++i) {
      for (std::size_t k = 0; k < 3; ++k) result.matrix[k][i] = cofactor(i, k) / determinant;
    }
    result.offset = result({-offset[0], -offset[1], -offset[2]});
    return result;
  }

  /// Whether an output depends on no input but its own.
  bool isolates(std::size_t i) const {
    return negligible(matrix[i][(i + 1) % 3]) && negligible(matrix[i][(i + 2) % 3]);
  }
  bool keeps(std::size_t i) const {
    return isolates(i) && negligible(matrix[i][i] - 1) && negligible(offset[i]);
  }
  bool diagonal() const { return isolates(0) && isolates(1) && isolates(2); }
  bool identity() const { return keeps(0) && keeps(1) && keeps(2); }

  /// The largest magnitude of any output while each input is between `low` and `high`.
  double reach(double low, double high) const {
    const double middle = (low + high) / 2;
    const Vector centre = (*this)({middle, middle, middle});
    double largest = 0;
    for (std::size_t i = 0; i < 3; ++i) {
      double spread = 0;
      for (const double weight : matrix[i]) spread += std::abs(weight) * (high - middle);
      largest = std::max(largest, std::abs(centre[i]) + spread);
    }
    return largest;
  }
};

}  // namespace cscam::pixel
