#include "colour/curve_fit.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numbers>

namespace cscam::pixel {
namespace {

constexpr std::size_t node_count = 128;
using Nodes = std::array<double, node_count>;

/// A polynomial by its coefficients and by its values at the nodes.
struct Polynomial {
  std::array<double, Curve::max_degree + 2> coefficients{};
  Nodes values{};

  void add(const Polynomial& other, double factor) {
    for (std::size_t i = 0; i < coefficients.size(); ++i) {
      coefficients[i] += factor * other.coefficients[i];
    }
    for (std::size_t i = 0; i < node_count; ++i) values[i] += factor * other.values[i];
  }

  Polynomial times_variable(const Nodes& variable) const {
    Polynomial product;
    std::copy(coefficients.begin(), coefficients.end() - 1, product.coefficients.begin() + 1);
    for (std::size_t i = 0; i < node_count; ++i) product.values[i] = values[i] * variable[i];
    return product;
  }
};

/// What the curve must match.
struct Goal {
  Nodes variable;
  Nodes value;
  Nodes tolerance;
};

struct Candidate {
  Curve curve;
  /// The worst error, as a multiple of the tolerance.
  double excess = std::numeric_limits<double>::infinity();
};

int square_roots(Root root) {
  switch (root) {
    case Root::none:
      return 0;
    case Root::square:
      return 1;
    case Root::fourth:
    case Root::rough_fourth:
      return 2;
    case Root::eighth:
      break;
  }
  return 3;
}

/// In multiplications; a true square root takes about as long as eight.
int cost_of(const Curve& curve) {
  const int root = curve.root == Root::rough_fourth ? 1 : 8;
  return root * square_roots(curve.root) + curve.squarings + curve.degree;
}

// Weighted least squares by polynomials that are orthogonal over the nodes (Forsythe, 1957), which
// gives each degree's fit from the one before. On Chebyshev nodes it is close to minimax.
Candidate fit_polynomial(Curve curve, const Goal& goal, int cost_to_beat) {
  const auto unsquared = [&](double value) {
    for (int i = 0; i < curve.squarings; ++i) value = std::sqrt(std::max(value, 0.0));
    return value;
  };
  Nodes wanted{};
  Nodes weights{};
  for (std::size_t i = 0; i < node_count; ++i) {
    const double low = unsquared(goal.value[i] - goal.tolerance[i]);
    const double high = unsquared(goal.value[i] + goal.tolerance[i]);
    wanted[i] = (high + low) / 2;
    weights[i] = 1 / (high - low);
  }
  const auto dot = [&](const Nodes& left, const Nodes& right) {
    double sum = 0;
    for (std::size_t i = 0; i < node_count; ++i)
      sum += weights[i] * weights[i] * left[i] * right[i];
    return sum;
  };

  Candidate best;
  Polynomial fit;
  Polynomial previous;
  Polynomial basis{.coefficients = {1}};
  basis.values.fill(1);
  double previous_norm = 1;
  for (curve.degree = 0; curve.degree <= Curve::max_degree && best.excess > 1; ++curve.degree) {
    if (cost_of(curve) >= cost_to_beat) break;
    const double norm = dot(basis.values, basis.values);
    fit.add(basis, (dot(wanted, basis.values) - dot(fit.values, basis.values)) / norm);
    double excess = 0;
    for (std::size_t i = 0; i < node_count; ++i) {
      double value = fit.values[i];
      for (int squaring = 0; squaring < curve.squarings; ++squaring) value *= value;
      excess = std::max(excess, std::abs(value - goal.value[i]) / goal.tolerance[i]);
    }
    std::copy_n(fit.coefficients.begin(), curve.coefficients.size(), curve.coefficients.begin());
    if (curve.degree > 0 && excess < best.excess) best = {curve, excess};

    Polynomial next = basis.times_variable(goal.variable);
    next.add(basis, -dot(next.values, basis.values) / norm);
    next.add(previous, -norm / previous_norm);
    previous = basis;
    previous_norm = norm;
    basis = next;
  }
  return best;
}

bool better(const Candidate& one, const Candidate& other) {
  if (one.excess > 1 || other.excess > 1) return one.excess < other.excess;
  return cost_of(one.curve) < cost_of(other.curve);
}

/// Multiplies the centre out, which saves a subtraction but loses precision at higher degrees.
Curve without_centre(Curve curve) {
  std::array<double, Curve::max_degree + 1> shifted{};
  std::ranges::copy(curve.coefficients, shifted.begin());
  for (std::size_t done = 0; done < curve.degree; ++done) {
    for (std::size_t i = curve.degree; i > done; --i) shifted[i - 1] -= curve.centre * shifted[i];
  }
  std::ranges::copy(shifted, curve.coefficients.begin());
  curve.centre = 0;
  return curve;
}

}  // namespace

Curve fit_curve(const CurveRequest& request) {
  Curve curve{.high = static_cast<float>(request.high), .mirrored = request.mirrored};
  if (request.knee >= request.high) return curve;
  curve.knee = static_cast<float>(request.knee);
  if (request.knee > 0)
    curve.bend = request.function(request.high) < request.high ? Bend::down : Bend::up;

  Candidate best;
  const Root fourth = request.allow_rough_root ? Root::rough_fourth : Root::fourth;
  for (const Root root : {Root::none, Root::square, fourth, Root::eighth}) {
    const double order = 1 << square_roots(root);
    const double first = std::pow(request.knee, 1 / order);
    const double last = std::pow(request.high, 1 / order);
    curve.root = root;
    curve.squarings = 0;
    curve.centre = static_cast<float>((first + last) / 2);
    if (best.excess <= 1 && cost_of(best.curve) <= cost_of(curve)) continue;

    Goal goal{};
    for (std::size_t i = 0; i < node_count; ++i) {
      const double share = (1 - std::cos(std::numbers::pi * i / (node_count - 1))) / 2;
      const double variable = first + (last - first) * share;
      goal.variable[i] = variable - curve.centre;
      goal.value[i] = request.function(std::pow(variable, order));
      goal.tolerance[i] = request.tolerance(goal.value[i]);
    }
    for (; curve.squarings <= 2; ++curve.squarings) {
      const int cost_to_beat =
          best.excess <= 1 ? cost_of(best.curve) : std::numeric_limits<int>::max();
      const Candidate candidate = fit_polynomial(curve, goal, cost_to_beat);
      if (better(candidate, best)) best = candidate;
    }
  }
  return best.curve.degree <= 6 ? without_centre(best.curve) : best.curve;
}

}  // namespace cscam::pixel
