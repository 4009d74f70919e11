// The helper functions with which the format table describes each layout. Letters name channels: Y
// U V, R G B or H S V, A for alpha and x for padding bits.
#pragma once

#include <cstdint>
#include <string_view>

#include "format/sample_layout.hpp"

namespace cscam::pixel::storage {

struct Storage {
  ColourModel model = ColourModel::ycbcr;
  Subsampling subsampling;
  SampleLayout layout;
  bool separate_planes = false;
  bool compressed = false;
};

constexpr std::string_view channel_letters(ColourModel model) {
  if (model == ColourModel::rgb) return "RGBA";
  return model == ColourModel::hsv ? "HSVA" : "YUVA";
}

constexpr ColourModel model_of(std::string_view letters) {
  if (letters.find('R') != std::string_view::npos) return ColourModel::rgb;
  return letters.find('H') != std::string_view::npos ? ColourModel::hsv : ColourModel::ycbcr;
}

constexpr Component component(std::size_t plane, std::size_t step, std::size_t shift,
                              std::size_t bits) {
  return {static_cast<std::uint8_t>(plane), static_cast<std::uint8_t>(step),
          static_cast<std::uint8_t>(shift), static_cast<std::uint8_t>(bits)};
}

/// A letter for each sample of a pixel, in the order of memory. Samples deeper than 8 bits lie in
/// the high bits of 16.
constexpr Storage bytes(std::string_view letters, std::size_t bits = 8) {
  const std::size_t step = (bits + 7) / 8;
  Storage storage{.model = model_of(letters)};
  for (std::size_t channel = 0; channel < max_channels; ++channel) {
    const std::size_t at = letters.find(channel_letters(storage.model)[channel]);
    if (at == std::string_view::npos) continue;
    storage.layout.components[channel] =
        component(0, step * letters.size(), 8 * step * (at + 1) - bits, bits);
  }
  return storage;
}

/// A letter for each bit of a pixel's little-endian word, the highest first.
constexpr Storage word(std::string_view letters) {
  Storage storage{.model = model_of(letters)};
  for (std::size_t channel = 0; channel < max_channels; ++channel) {
    const char letter = channel_letters(storage.model)[channel];
    const std::size_t last = letters.rfind(letter);
    if (last == std::string_view::npos) continue;
    storage.layout.components[channel] = component(0, letters.size() / 8, letters.size() - 1 - last,
                                                   last + 1 - letters.find(letter));
  }
  return storage;
}

/// The same for two pixels.
constexpr Storage packed_422(std::string_view letters, std::size_t bits = 8) {
  Storage storage = bytes(letters, bits);
  storage.subsampling = {2, 1};
  storage.layout.components[0].step /= 2;
  return storage;
}

/// Samples deeper than 8 bits lie in 16, from bit `shift` up.
constexpr Storage grey(std::size_t bits, std::size_t shift = 0) {
  return {.model = ColourModel::luma, .layout = {{component(0, (bits + 7) / 8, shift, bits)}}};
}

/// A plane of Y' and then one for each chroma channel, in the order given.
constexpr Storage planar(std::string_view chroma, Subsampling subsampling) {
  return {.subsampling = subsampling,
          .layout = {.components = {component(0, 1, 0, 8), component(1 + chroma.find('U'), 1, 0, 8),
                                    component(1 + chroma.find('V'), 1, 0, 8)},
                     .planes = 3}};
}

/// A plane of Y' and one of chroma pairs. Samples deeper than 8 bits lie in the high bits of 16.
constexpr Storage semi_planar(std::string_view chroma, Subsampling subsampling,
                              std::size_t bits = 8) {
  const std::size_t step = (bits + 7) / 8;
  const std::size_t shift = 8 * step - bits;
  const auto paired = [&](char letter) {
    return component(1, 2 * step, 8 * step * chroma.find(letter) + shift, bits);
  };
  return {.subsampling = subsampling,
          .layout = {.components = {component(0, step, shift, bits), paired('U'), paired('V')},
                     .planes = 2}};
}

/// A letter for each site of a tile, row by row.
constexpr Storage bayer(std::string_view tile, std::size_t bits) {
  Storage storage = grey(bits);
  storage.model = ColourModel::rgb;
  storage.subsampling = {2, 2};
  storage.layout.bayer = true;
  for (std::size_t site = 0; site < 4; ++site) {
    storage.layout.mosaic[site / 2][site % 2] =
        static_cast<std::uint8_t>(channel_letters(ColourModel::rgb).find(tile[site]));
  }
  return storage;
}

constexpr Storage jpeg() {
  Storage storage = planar("UV", {1, 1});
  storage.compressed = true;
  return storage;
}

constexpr Storage big_endian(Storage storage) {
  storage.layout.big_endian = true;
  return storage;
}

/// Ten-bit samples without their spare bits.
constexpr Storage dense(Storage storage) {
  storage.layout.dense = true;
  storage.subsampling.horizontal = 4;
  return storage;
}

/// Each colour plane is a memory plane of its own.
constexpr Storage apart(Storage storage) {
  storage.separate_planes = true;
  return storage;
}

}  // namespace cscam::pixel::storage
