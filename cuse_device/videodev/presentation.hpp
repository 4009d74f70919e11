// How a picture is to be fitted to each reader's frame: --fit and --background.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "cscam/pixel/framing.hpp"

namespace cscam::videodev {

/// The two options, of a camera or of one source. An option that was not given is empty.
struct PresentationOptions {
  std::optional<pixel::Fit> fit;
  std::optional<pixel::Colour> background;

  /// `otherwise`, but with what these options say.
  pixel::Presentation applied_to(pixel::Presentation otherwise) const {
    return {fit.value_or(otherwise.fit), background.value_or(otherwise.background),
            otherwise.scaling};
  }

  /// Returns arguments for cscam-feed: these options first, and then `others`.
  std::vector<std::string> arguments_before(std::vector<std::string> others) const;
  /// Removes what `arguments_before` has added, wherever it is among the options that come first.
  static PresentationOptions take_from(std::vector<std::string>& arguments);

  bool operator==(const PresentationOptions&) const = default;
};

/// What the feeder has found by looking at a picture.
struct PresentationHints {
  /// It is dark and partly transparent, so it would vanish on black.
  bool needs_white = false;
  /// It is a QR code or a barcode, whose edges must stay hard.
  bool sharp = false;

  bool operator==(const PresentationHints&) const = default;
};

/// The source's own options come first, then the camera's, and then the hints.
pixel::Presentation presentation_for(const PresentationOptions& source,
                                     const PresentationOptions& camera,
                                     const PresentationHints& hints);

/// A colour as the number 0xRRGGBB, and back.
constexpr std::uint32_t to_number(pixel::Colour colour) {
  return std::uint32_t{colour.red} << 16 | std::uint32_t{colour.green} << 8 | colour.blue;
}
constexpr pixel::Colour to_colour(std::uint32_t number) {
  return {static_cast<std::uint8_t>(number >> 16), static_cast<std::uint8_t>(number >> 8),
          static_cast<std::uint8_t>(number)};
}

}  // namespace cscam::videodev
