// What happens to the places of pixels: fields, flips and scaling.
#pragma once

#include "reference/format.hpp"

namespace cscam::reference {

/// The part of the target's picture that is not border.
struct Window {
  int left;
  int top;
  int width;
  int height;
};

Window window_in(const Format& source, const Format& target);

/// Whether some of the target's pixels are mixed from several of the source's.
bool resamples(const Format& source, const Format& target, const Controls& controls);

/// Takes the source's stored lines to the contents of the window.
Picture reshape(const Format& source, const Format& target, const Controls& controls,
                Picture stored);

/// Adds the borders, and keeps the lines that the target stores.
Picture place(const Format& source, const Format& target, const Picture& contents);

/// Whether chroma is interpolated between its sites, which `site_chroma` then does.
bool sites_chroma(const Format& source, const Format& target, const Controls& controls);
Picture site_chroma(const Format& source, const Controls& controls, const Picture& repeated);

}  // namespace cscam::reference
