#include "curve.hpp"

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

/// What the polynomial must match: at each node, a value between `low` and `high`.
struct Corridor {
  Nodes variable;
  Nodes low;
  Nodes high;
};

struct Candidate {
  Curve curve;
  /// The worst error, as a multiple of the tolerance.
  double excess = std::numeric_limits<double>::infinity();
};

// Weighted least squares by polynomials that are orthogonal over the nodes (Forsythe, 1957), which
// gives each degree's fit from the one before. On Chebyshev nodes it is close to minimax.
Candidate fit_polynomial(Curve curve, const Corridor& corridor) {
  Nodes wanted{};
  Nodes weights{};
  for (std::size_t i = 0; i < node_count; ++i) {
    wanted[i] = (corridor.high[i] + corridor.low[i]) / 2;
    weights[i] = 2 / (corridor.high[i] - corridor.low[i]);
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
    const double norm = dot(basis.values, basis.values);
    fit.add(basis, (dot(wanted, basis.values) - dot(fit.values, basis.values)) / norm);
    double excess = 0;
    for (std::size_t i = 0; i < node_count; ++i) {
      excess = std::max(excess, std::abs(fit.values[i] - wanted[i]) * weights[i]);
    }
    std::copy_n(fit.coefficients.begin(), curve.coefficients.size(), curve.coefficients.begin());
    if (curve.degree > 0 && excess < best.excess) best = {curve, excess};

    Polynomial next = basis.times_variable(corridor.variable);
    next.add(basis, -dot(next.values, basis.values) / norm);
    next.add(previous, -norm / previous_norm);
    previous = basis;
    previous_norm = norm;
    basis = next;
  }
  return best;
}

double order_of(Root root) {
  if (root == Root::none) return 1;
  return root == Root::square ? 2 : 4;
}

/// In multiplications; a square root takes about as long as eight.
int cost_of(const Curve& curve) {
  const int root =
      curve.root == Root::rough_fourth ? 3 : 4 * static_cast<int>(order_of(curve.root));
  return (curve.root == Root::none ? 0 : root) + curve.squarings + curve.degree;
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
  Curve curve{.high = static_cast<float>(request.high),
              .knee = static_cast<float>(request.knee),
              .mirrored = request.mirrored};
  if (request.knee >= request.high) {
    curve.knee = std::numeric_limits<float>::max();
    return curve;
  }

  Candidate best;
  for (const Root root :
       {Root::none, Root::square, request.allow_rough_root ? Root::rough_fourth : Root::fourth}) {
    const double order = order_of(root);
    const double first = std::pow(request.knee, 1 / order);
    const double last = std::pow(request.high, 1 / order);
    curve.root = root;
    curve.centre = static_cast<float>((first + last) / 2);

    Corridor corridor{};
    for (std::size_t i = 0; i < node_count; ++i) {
      const double share = (1 - std::cos(std::numbers::pi * i / (node_count - 1))) / 2;
      const double variable = first + (last - first) * share;
      const double value = request.function(std::max(std::pow(variable, order), request.knee));
      const double tolerance = request.tolerance(value);
      corridor.variable[i] = variable - curve.centre;
      corridor.low[i] = value - tolerance;
      corridor.high[i] = value + tolerance;
    }
    for (curve.squarings = 0; curve.squarings <= 2; ++curve.squarings) {
      const Candidate candidate = fit_polynomial(curve, corridor);
      if (better(candidate, best)) best = candidate;
      for (std::size_t i = 0; i < node_count; ++i) {
        corridor.low[i] = std::sqrt(std::max(corridor.low[i], 0.0));
        corridor.high[i] = std::sqrt(corridor.high[i]);
      }
    }
  }
  return best.curve.degree <= 6 ? without_centre(best.curve) : best.curve;
}

}  // namespace cscam::pixel
