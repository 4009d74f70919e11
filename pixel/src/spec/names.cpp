#include "spec/names.hpp"

#include <algorithm>
#include <utility>

namespace cscam::pixel {
namespace {

constexpr Name<Colorspace> colorspace_names[] = {
    {Colorspace::smpte170m, "smpte170m", "170m bt601 rec601 601 ntsc"},
    {Colorspace::smpte240m, "smpte240m", "240m"},
    {Colorspace::rec709, "rec709", "bt709 709"},
    {Colorspace::system_m, "470m", "bt470m"},
    {Colorspace::system_bg, "470bg", "bt470bg pal"},
    {Colorspace::srgb, "srgb", ""},
    {Colorspace::oprgb, "oprgb", "adobergb"},
    {Colorspace::bt2020, "bt2020", "rec2020 2020"},
    {Colorspace::raw, "raw", ""},
    {Colorspace::dci_p3, "dcip3", "smpte431"},
};

constexpr Name<Transfer> transfer_names[] = {
    {Transfer::rec709, "709", "rec709 bt709 smpte170m bt2020"},
    {Transfer::srgb, "srgb", "iec6196621"},
    {Transfer::oprgb, "oprgb", "adobergb"},
    {Transfer::smpte240m, "smpte240m", "240m"},
    {Transfer::none, "none", "linear"},
    {Transfer::dci_p3, "dcip3", ""},
    {Transfer::smpte2084, "smpte2084", "pq st2084 2084"},
};

constexpr Name<Encoding> encoding_names[] = {
    {Encoding::bt601, "601", "bt601 rec601 smpte170m bt470bg"},
    {Encoding::rec709, "709", "bt709 rec709"},
    {Encoding::xv601, "xv601", "xvycc601"},
    {Encoding::xv709, "xv709", "xvycc709"},
    {Encoding::bt2020, "bt2020", "rec2020 2020 bt2020nc bt2020ncl"},
    {Encoding::bt2020_const_lum, "bt2020c", "bt2020cl bt2020constlum"},
    {Encoding::smpte240m, "smpte240m", "240m"},
};

constexpr Name<Encoding> hue_range_names[] = {
    {Encoding::hue180, "180", ""},
    {Encoding::hue256, "256", ""},
};

constexpr Name<Quantization> quantization_names[] = {
    {Quantization::full, "full-range", "full pc"},
    {Quantization::limited, "lim-range", "limited limitedrange lim tv"},
};

constexpr Name<Field> field_names[] = {
    {Field::none, "none", "progressive"},
    {Field::top, "top", ""},
    {Field::bottom, "bottom", ""},
    {Field::interlaced, "interlaced", ""},
    {Field::sequential_tb, "seq_tb", ""},
    {Field::sequential_bt, "seq_bt", ""},
    {Field::alternate, "alternate", ""},
    {Field::interlaced_tb, "interlaced_tb", "tff"},
    {Field::interlaced_bt, "interlaced_bt", "bff"},
};

constexpr Name<bool> boolean_names[] = {
    {false, "0", "no false off"},
    {true, "1", "yes true on"},
};

/// ffmpeg's and GStreamer's names, where they differ from the fourcc.
constexpr std::pair<std::string_view, std::string_view> format_spellings[] = {
    {"yuyv", "yuyv422 yuy2"},
    {"uyvy", "uyvy422"},
    {"yvyu", "yvyu422"},
    {"yu12", "yuv420p yuvj420p i420"},
    {"422p", "yuv422p yuvj422p y42b"},
    {"ym24", "yuv444p yuvj444p"},
    {"411p", "yuv411p yuvj411p y41b"},
    {"yuv9", "yuv410p"},
    {"nm12", "nv12m"},
    {"nm21", "nv21m"},
    {"nm16", "nv16m"},
    {"nm61", "nv61m"},
    {"p010", "p010le p01010le"},
    {"p012", "p012le"},
    {"y210", "y210le"},
    {"y212", "y212le"},
    {"y216", "y216le"},
    {"rgb6", "rgb48 rgb48le"},
    {"bgr6", "bgr48 bgr48le"},
    {"rgb3", "rgb24 rgb"},
    {"bgr3", "bgr24 bgr"},
    {"xr24", "bgr0 bgrx"},
    {"xb24", "rgb0 rgbx"},
    {"bx24", "0rgb xrgb"},
    {"rx24", "0bgr xbgr"},
    {"ar24", "bgra"},
    {"ab24", "rgba"},
    {"ba24", "argb"},
    {"ra24", "abgr"},
    {"rgb1", "rgb332"},
    {"rgbp", "rgb565 rgb565le rgb16"},
    {"rgbr", "rgb565be"},
    {"xr15", "rgb555 rgb555le rgb15"},
    {"xr15be", "rgb555be"},
    {"xb15", "bgr555 bgr555le bgr15"},
    {"xr12", "rgb444 rgb444le"},
    {"xb12", "bgr444 bgr444le"},
    {"grey", "gray gray8 y8"},
    {"y10", "gray10 gray10le"},
    {"y12", "gray12 gray12le"},
    {"y16", "gray16 gray16le"},
    {"y16be", "gray16be"},
    {"ba81", "bayerbggr8 bggr"},
    {"gbrg", "bayergbrg8"},
    {"grbg", "bayergrbg8"},
    {"rggb", "bayerrggb8"},
    {"byr2", "bayerbggr16le"},
    {"gb16", "bayergbrg16le"},
    {"gr16", "bayergrbg16le"},
    {"rg16", "bayerrggb16le"},
    {"mjpg", "mjpeg"},
    {"jpeg", "jpg"},
};

bool is_among(std::string_view word, std::string_view words) {
  while (!words.empty()) {
    const std::size_t end = std::min(words.find(' '), words.size());
    if (words.substr(0, end) == word) return true;
    words.remove_prefix(std::min(end + 1, words.size()));
  }
  return false;
}

template <class Value>
std::string_view name_in(Vocabulary<Value> names, Value value) {
  const auto found = std::ranges::find(names, value, &Name<Value>::value);
  return found == names.end() ? std::string_view{} : found->name;
}

}  // namespace

constinit const Vocabulary<Colorspace> colorspaces = colorspace_names;
constinit const Vocabulary<Transfer> transfers = transfer_names;
constinit const Vocabulary<Encoding> encodings = encoding_names;
constinit const Vocabulary<Encoding> hue_ranges = hue_range_names;
constinit const Vocabulary<Quantization> quantizations = quantization_names;
constinit const Vocabulary<Field> fields = field_names;
constinit const Vocabulary<bool> booleans = boolean_names;

std::string fold(std::string_view text) {
  std::string word;
  for (const char letter : text) {
    if (blanks.find(letter) != std::string_view::npos) continue;
    if (letter == '.' || letter == '-' || letter == '_') continue;
    word += letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
  }
  return word;
}

bool is_spelling(std::string_view text, std::string_view name, std::string_view other_spellings) {
  const std::string word = fold(text);
  return word == fold(name) || is_among(word, other_spellings);
}

const PixelFormat* find_named_format(std::string_view text) {
  std::string word = fold(text);
  for (const auto& [code, spellings] : format_spellings) {
    if (is_among(word, spellings)) word = code;
  }
  for (const PixelFormat& format : pixel_formats()) {
    if (fold(to_string(format.fourcc)) == word) return &format;
  }
  return nullptr;
}

std::string_view to_string(Colorspace colorspace) {
  return name_in(colorspaces, colorspace);
}

std::string_view to_string(Transfer transfer) {
  return name_in(transfers, transfer);
}

std::string_view to_string(Encoding encoding) {
  return name_in(encoding >= Encoding::hue180 ? hue_ranges : encodings, encoding);
}

std::string_view to_string(Quantization quantization) {
  return name_in(quantizations, quantization);
}

std::string_view to_string(Field field) {
  return name_in(fields, field);
}

}  // namespace cscam::pixel
