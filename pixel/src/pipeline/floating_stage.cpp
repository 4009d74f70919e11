#include "pipeline/floating_stage.hpp"

#include "colour/coding.hpp"

namespace cscam::pixel {
namespace {

/// 12 KiB of floats, which leaves most of the first-level cache to the rows.
constexpr std::size_t tile_pixels = 1024;

/// Weights for wide samples are small, so only what is far smaller counts as rounding error.
float to_float(double value) {
  return negligible(value * 1e4) ? 0 : static_cast<float>(value);
}

FloatMatrix to_floats(const Affine& map) {
  FloatMatrix matrix{.diagonal = true};
  for (std::size_t i = 0; i < colour_channels; ++i) {
    matrix.offsets[i] = to_float(map.offset[i]);
    for (std::size_t k = 0; k < colour_channels; ++k) {
      matrix.weights[i][k] = to_float(map.matrix[i][k]);
      if (i != k && matrix.weights[i][k] != 0) matrix.diagonal = false;
    }
  }
  return matrix;
}

std::optional<Mixing> as_mixing(const Affine& map) {
  Mixing mixing;
  for (std::size_t i = 0; i < colour_channels; ++i) {
    const Vector& row = map.matrix[i];
    if (!negligible(map.offset[i]) || !negligible(row[0] + row[1] + row[2] - 1))
      return std::nullopt;
    mixing.next[i] = to_float(row[(i + 1) % colour_channels]);
    mixing.previous[i] = to_float(row[(i + 2) % colour_channels]);
  }
  return mixing;
}

double samples_per_code(const RowFormat& rows) {
  return rows.wide ? 256 : 1;
}

template <class... Handlers>
struct Overloaded : Handlers... {
  using Handlers::operator()...;
};
template <class... Handlers>
Overloaded(Handlers...) -> Overloaded<Handlers...>;

}  // namespace

FloatingStage::FloatingStage(const RowFormat& from, const RowFormat& to, const Recipe& recipe,
                             std::size_t width)
    : width_(width),
      block_(to.chroma),
      enter_((from.chroma.horizontal == 2 ? kernels_->enter_halved : kernels_->enter)[from.wide]),
      leave_((to.has(1) ? kernels_->leave_all : kernels_->leave_luma)[to.wide]),
      leave_blocks_(kernels_->leave_blocks[to.wide]),
      tile_(1, tile_pixels * colour_channels * sizeof(float)) {
  Vector zero{};
  Vector rounding{};
  for (std::size_t channel = 0; channel < colour_channels; ++channel) {
    zero[channel] = from.coding[channel].zero;
    entry_.zero[channel] = static_cast<std::int32_t>(zero[channel] * samples_per_code(from));
    rounding[channel] = rounding_offset(to, channel) * samples_per_code(to);
  }
  const double down = 1 / samples_per_code(from);
  const double up = samples_per_code(to);
  const Affine to_codes = Affine::scaling({down, down, down}, zero);
  const Affine to_samples = Affine::scaling({up, up, up}, rounding);

  // A lone map goes at the entry, where pixels that share chroma share most of its terms.
  const bool lone = recipe.steps.empty();
  entry_.matrix = to_floats(to_codes.then(lone ? recipe.last : recipe.steps.front().before));
  exit_ = to_floats(lone ? to_samples : recipe.last.then(to_samples));
  for (const Recipe::Step& step : recipe.steps) {
    Step made{.operation = step.operation};
    if (!steps_.empty() && !step.before.identity()) {
      made.mixing = as_mixing(step.before);
      if (!made.mixing) made.matrix = to_floats(step.before);
    }
    steps_.push_back(made);
  }
}

void FloatingStage::run(const Band& from, const OutputBand& space, std::size_t lines,
                        const Band& alpha, Lookahead& lookahead) {
  const std::size_t span = tile_pixels / block_.vertical;
  for (std::size_t line = 0; line < lines; line += block_.vertical) {
    for (std::size_t x = 0; x < width_;) {
      // Whole granules, and then one that ends where the line does.
      const std::size_t whole = std::min(span, (width_ - x) / tile_granule * tile_granule);
      if (whole == 0 && x != 0) x = width_ - tile_granule;
      const std::size_t count = std::max(whole, tile_granule);
      run_tile(&from[line], &space[line], alpha[line][alpha_channel], x, count, lookahead);
      x += count;
    }
  }
}

void FloatingStage::run_tile(const Rows* from, const OutputRows* space, const std::uint8_t* alpha,
                             std::size_t x, std::size_t count, Lookahead& lookahead) {
  lookahead.fetch();
  auto* tile = reinterpret_cast<float*>(tile_[0]);
  const std::size_t line_floats = colour_channels * count;
  for (std::size_t line = 0; line < block_.vertical; ++line) {
    enter_(from[line], x, entry_, tile + line * line_floats, count);
  }

  const std::size_t pixels = count * block_.vertical;
  for (const Step& step : steps_) {
    if (step.matrix) kernels_->matrix(tile, *step.matrix, pixels);
    if (step.mixing) kernels_->mix(tile, *step.mixing, pixels);
    lookahead.fetch();
    std::visit(
        Overloaded{[&](const Curve& curve) {
                     kernels_->curve(tile, curve, pixels, lookahead.delegate_fetch());
                   },
                   [&](const SignedGains& gains) { kernels_->signed_gains(tile, gains, pixels); },
                   [&](const HlgDisplay& display) { kernels_->hlg_display(tile, display, pixels); },
                   [&](const RollOff& curve) { kernels_->roll_off(tile, curve, pixels); },
                   [&](const WrapHue& wrap) { kernels_->wrap_hue(tile, wrap.hue_turn, pixels); },
                   [&](const Premultiply& by) {
                     kernels_->premultiply[by.range.wide](tile, alpha, x, by.range, pixels);
                   }},
        step.operation);
  }
  lookahead.fetch();

  if (block_.horizontal > 1) return leave_blocks_(tile, block_, exit_, space, x, count);
  leave_(tile, exit_, space[0], x, count);
}

}  // namespace cscam::pixel
