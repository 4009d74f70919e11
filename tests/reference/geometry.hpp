// What happens to the places of pixels: fields, flips and scaling.
#pragma once

#include "reference/format.hpp"

namespace cscam::reference {

/// A part of a picture.
struct Window {
  int left;
  int top;
  int width;
  int height;
};

/// The part of the source's picture that is shown. The functions below take a source that has been
/// cropped to it.
Window crop_in(const Format& source, const Format& target, const Controls& controls);
Format cropped(Format source, const Window& crop);
Samples cropped(const Format& source, const Samples& samples, const Window& crop);

/// The part of the target's picture that is not border.
Window window_in(const Format& source, const Format& target, const Controls& controls);

/// Whether some of the target's pixels are mixed from several of the source's.
bool resamples(const Format& source, const Format& target, const Controls& controls);

/// Takes the source's stored lines to the contents of the window.
Picture reshape(const Format& source, const Format& target, const Controls& controls,
                Picture stored);

/// Adds the borders, and keeps the lines that the target stores.
Picture place(const Window& window, const Format& target, const Picture& contents,
              const Pixel& border);

/// Whether chroma is interpolated between its sites, which `site_chroma` then does.
bool sites_chroma(const Format& source, const Format& target, const Controls& controls);
Picture site_chroma(const Format& source, const Controls& controls, const Picture& repeated);

}  // namespace cscam::reference
