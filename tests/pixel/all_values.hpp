// Every value of each colorimetry field and of the field order, for tests to loop over.
#pragma once

#include <array>

#include "cscam/pixel/frame_format.hpp"

namespace cscam::test {

using pixel::Colorspace;
using pixel::Encoding;
using pixel::Field;
using pixel::Quantization;
using pixel::Transfer;

inline constexpr std::array all_colorspaces{
    Colorspace::srgb,     Colorspace::rec709,    Colorspace::smpte170m, Colorspace::smpte240m,
    Colorspace::system_m, Colorspace::system_bg, Colorspace::oprgb,     Colorspace::bt2020,
    Colorspace::dci_p3,   Colorspace::raw};
/// The last two are far steeper than the rest, or flatter.
inline constexpr std::array all_transfers{Transfer::srgb,     Transfer::rec709, Transfer::smpte240m,
                                          Transfer::oprgb,    Transfer::dci_p3, Transfer::none,
                                          Transfer::smpte2084};
inline constexpr std::array all_ycbcr_encodings{
    Encoding::bt601, Encoding::rec709, Encoding::bt2020,          Encoding::smpte240m,
    Encoding::xv601, Encoding::xv709,  Encoding::bt2020_const_lum};
inline constexpr std::array all_hue_ranges{Encoding::hue180, Encoding::hue256};
inline constexpr std::array all_quantizations{Quantization::limited, Quantization::full};
inline constexpr std::array all_fields{
    Field::none,          Field::top,           Field::bottom,
    Field::interlaced,    Field::interlaced_tb, Field::interlaced_bt,
    Field::sequential_tb, Field::sequential_bt, Field::alternate};

}  // namespace cscam::test
