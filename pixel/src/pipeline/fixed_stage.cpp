#include "pipeline/fixed_stage.hpp"

#include <bit>
#include <limits>

#include "colour/coding.hpp"

namespace cscam::pixel {
namespace {

constexpr std::array<std::size_t, max_channels> every_channel{0, 1, 2, alpha_channel};
constexpr Channels luma{&every_channel[0], 1};
constexpr Channels chroma{&every_channel[1], 2};
constexpr Channels all{&every_channel[0], colour_channels};
constexpr Channels alpha{&every_channel[alpha_channel], 1};

bool fits_as_it_is(const RowFormat& from, const RowFormat& to, std::size_t channel) {
  return from.wide == to.wide && from.coding[channel].bits <= to.coding[channel].bits;
}

}  // namespace

std::optional<FixedMatrix> to_fixed(const Affine& map, Channels inputs, Channels outputs) {
  constexpr double limit = std::numeric_limits<std::int16_t>::max();
  FixedMatrix matrix;
  for (std::size_t i = 0; i < outputs.size(); ++i) {
    const std::size_t row = outputs[i] % colour_channels;
    const double centre = map({128, 128, 128})[row];
    const double offset = std::round(std::ldexp(centre, FixedMatrix::sum_bits));
    double partial_sum = std::abs(offset);
    for (std::size_t k = 0; k < inputs.size(); ++k) {
      const double gain = map.matrix[row][inputs[k] % colour_channels];
      const double weight = std::round(std::ldexp(gain, FixedMatrix::weight_bits));
      if (k != 0) partial_sum += std::abs(weight);
      if (std::abs(weight) > limit || partial_sum > limit) return std::nullopt;
      matrix.weights[i][k] = static_cast<std::int16_t>(weight);
    }
    matrix.offsets[i] = static_cast<std::int16_t>(offset);
  }
  return matrix;
}

std::optional<FixedStage> FixedStage::for_colour(const RowFormat& from, const RowFormat& to,
                                                 const Affine& map, std::size_t width) {
  const FixedKernels& kernels = fixed_kernels(from.wide);
  const bool halved = from.chroma.horizontal == 2;
  const std::size_t sharing = halved ? from.chroma.vertical : 1;
  const std::size_t period = to.chroma.vertical;
  const std::size_t chroma_count = width / to.chroma.horizontal;

  FixedStage stage;
  std::vector<Job>& jobs = stage.jobs_;
  const auto scale = [&](std::size_t channel) {
    if (map.keeps(channel) && fits_as_it_is(from, to, channel)) return;
    const Channels one = all.subspan(channel, 1);
    const Subsampling block = to.subsampling(channel);
    jobs.push_back(
        {kernels.one_channel[channel], one, one, width / block.horizontal, block.vertical});
  };

  const auto add_luma = [&] {
    if (map.isolates(0)) return scale(0);
    const auto kernel = halved ? kernels.halved_to_luma : kernels.all_to_luma;
    jobs.push_back({kernel, all, luma, width, sharing, sharing});
  };
  const auto add_chroma = [&] {
    const int halvings = std::countr_zero(1U * to.chroma.horizontal / from.chroma.horizontal);
    const std::size_t lines = from.chroma.vertical >= period ? 1 : period;
    if (from.model == ColourModel::rgb && halvings != 0) {
      jobs.push_back({kernels.all_to_blocks[halvings], all, chroma, chroma_count, period, period});
    } else if (halvings != 0 || lines != 1) {
      jobs.push_back(
          {kernels.chroma_to_blocks[halvings], chroma, chroma, chroma_count, period, lines});
    } else if (!map.isolates(1) || !map.isolates(2)) {
      jobs.push_back({kernels.chroma_to_chroma, chroma, chroma, chroma_count, period});
    } else {
      for (const std::size_t channel : chroma) scale(channel);
    }
  };

  if (to.has(1) && to.chroma.horizontal == 1 && (halved || !map.diagonal())) {
    const auto kernel = halved ? kernels.halved_to_all : kernels.all_to_all;
    jobs.push_back({kernel, all, all, width, sharing, sharing});
  } else {
    add_luma();
    if (to.has(1)) add_chroma();
  }

  for (Job& job : jobs) {
    const std::optional<FixedMatrix> matrix =
        to_fixed(map.then(byte_rounding(to)), job.inputs, job.outputs);
    if (to.wide || !matrix) return std::nullopt;
    job.matrix = *matrix;
  }
  return stage;
}

FixedStage FixedStage::for_alpha(const RowFormat& from, const RowFormat& to, std::size_t width) {
  FixedStage stage;
  if (!to.has_alpha || !from.has_alpha) return stage;
  const double gain = to.coding[alpha_channel].scale / from.coding[alpha_channel].scale;
  if (gain == 1 && fits_as_it_is(from, to, alpha_channel)) return stage;
  if (to.wide) {
    stage.deep_alpha_ = {decode_kernels().rescale[from.wide],
                         static_cast<float>(from.wide ? gain : 256 * gain),
                         static_cast<float>(256 * rounding_offset(to, alpha_channel)), width};
    return stage;
  }
  stage.jobs_.push_back({fixed_kernels(from.wide).one_channel[alpha_channel], alpha, alpha, width});
  const Affine map = Affine::scaling({gain, 1, 1}, {rounding_offset(to, alpha_channel) + 0.5});
  stage.jobs_.back().matrix = to_fixed(map, alpha, alpha).value();
  return stage;
}

void FixedStage::run(const Band& from, const OutputBand& space, std::size_t lines, Band& result,
                     Lookahead& lookahead) const {
  for (std::size_t line = 0; deep_alpha_ && line < lines; ++line) {
    const auto& [kernel, gain, offset, count] = *deep_alpha_;
    kernel(from[line][alpha_channel], space[line][alpha_channel], gain, offset, count);
    result[line][alpha_channel] = space[line][alpha_channel];
  }
  for (const Job& job : jobs_) {
    for (std::size_t line = 0; line < lines; line += job.period) {
      lookahead.fetch();
      job.kernel(&from[line], &space[line], job.lines, job.matrix, job.count);
    }
    for (std::size_t line = 0; line < lines; ++line) {
      for (const std::size_t channel : job.outputs) result[line][channel] = space[line][channel];
    }
  }
}

}  // namespace cscam::pixel
