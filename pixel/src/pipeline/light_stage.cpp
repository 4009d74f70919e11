#include "pipeline/light_stage.hpp"

#include "colour/coding.hpp"
#include "pipeline/fixed_stage.hpp"

namespace cscam::pixel {

std::optional<LinearLightStage> LinearLightStage::find(const RowFormat& from, const RowFormat& to,
                                                       const Recipe& recipe, std::size_t width) {
  if (!recipe.light || recipe.steps.size() != 2 || to.wide || to.chroma.horizontal > 2) {
    return std::nullopt;
  }
  const Recipe::Light& light = *recipe.light;
  const std::optional<TablePair> tables = fit_tables(light.source, light.mixing, light.target);

  constexpr std::array<std::size_t, colour_channels> all{0, 1, 2};
  const Affine from_table = Affine::scaling({128, 128, 128}, {128, 128, 128}).inverse();
  const auto entry = to_fixed(light.to_signal.then(Affine::scaling({256, 256, 256})), all, all);
  const auto exit = to_fixed(from_table.then(recipe.last).then(byte_rounding(to)), all, all);
  if (!tables || !entry || !exit) return std::nullopt;

  FixedLight parameters{.entry = *entry,
                        .first = tables->first,
                        .mixes = tables->second.has_value(),
                        .second = tables->second.value_or(OctaveTable{}),
                        .exit = *exit,
                        .block = to.chroma};
  for (std::size_t i = 0; i < colour_channels; ++i) {
    const Vector& row = light.mixing.matrix[i];
    const std::array shares{row[(i + 1) % colour_channels], row[(i + 2) % colour_channels]};
    if (std::abs(shares[0]) + std::abs(shares[1]) >= 1) return std::nullopt;
    for (std::size_t k = 0; k < shares.size(); ++k) {
      parameters.mixing[i][k] =
          static_cast<std::int16_t>(std::lround(shares[k] * OctaveTable::one));
    }
  }
  return LinearLightStage(light_kernels().convert[from.wide][from.chroma.horizontal == 2],
                          parameters, width);
}

void LinearLightStage::run(const Band& from, const OutputBand& space, std::size_t lines) const {
  for (std::size_t line = 0; line < lines; line += parameters_.block.vertical) {
    kernel_(parameters_, &from[line], &space[line], width_);
  }
}

}  // namespace cscam::pixel
