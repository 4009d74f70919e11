// Reads a SPEC's text.
#include "cscam/pixel/spec.hpp"

#include <fmt/format.h>
#include <linux/videodev2.h>

#include <algorithm>
#include <bitset>
#include <charconv>

#include "spec/names.hpp"

namespace cscam::pixel {
namespace {

enum class Key : std::uint8_t {
  width,
  height,
  pixelformat,
  colorspace,
  xfer,
  ycbcr,
  hsv,
  quantization,
  field,
  bytesperline,
  premul_alpha,
};

/// In the order of Key.
constexpr Name<Key> key_names[] = {
    {Key::width, "width", "w"},
    {Key::height, "height", "h"},
    {Key::pixelformat, "pixelformat", "format pixfmt fourcc"},
    {Key::colorspace, "colorspace", "colourspace primaries"},
    {Key::xfer, "xfer", "xferfunc transfer trc"},
    {Key::ycbcr, "ycbcr", "ycbcrenc encoding matrix"},
    {Key::hsv, "hsv", "hsvenc"},
    {Key::quantization, "quantization", "quantisation range"},
    {Key::field, "field", ""},
    {Key::bytesperline, "bytesperline", "stride"},
    {Key::premul_alpha, "premul-alpha", "premultiplied"},
};
constexpr Vocabulary<Key> keys = key_names;

std::string_view name_of(Key key) {
  return keys[static_cast<std::size_t>(key)].name;
}

/// A user's text, made fit for a one-line message.
std::string quote(std::string_view text) {
  constexpr std::size_t longest = 40;
  std::string shown{text.substr(0, longest)};
  std::ranges::replace_if(
      shown, [](char letter) { return letter < ' ' || letter > '~'; }, '?');
  return fmt::format("'{}{}'", shown, text.size() > longest ? "..." : "");
}

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(blanks), text.size()));
  return text.substr(0, text.find_last_not_of(blanks) + 1);
}

bool is_number(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

std::uint32_t parse_number(Key key, std::string_view text, std::uint32_t least,
                           std::uint32_t most) {
  std::uint32_t number = 0;
  if (!is_number(text) ||
      std::from_chars(text.data(), text.data() + text.size(), number).ec != std::errc{} ||
      number < least || number > most) {
    throw SpecError(fmt::format("{} must be a whole number from {} to {}, not {}", name_of(key),
                                least, most, quote(text)));
  }
  return number;
}

/// Nothing for "default".
template <class Value>
std::optional<Value> parse_named_value(Key key, Vocabulary<Value> names, std::string_view text) {
  if (fold(text) == "default") return std::nullopt;
  if (const std::optional<Value> value = find_named(names, text)) return value;
  throw SpecError(fmt::format("unknown {} {}; valid values are {}{}, default", name_of(key),
                              quote(text), list_names(names),
                              key == Key::colorspace ? ", jpeg" : ""));
}

class Parser {
 public:
  void add(std::string_view item) {
    const std::size_t equals = item.find('=');
    if (equals == std::string_view::npos) return add_word(item);
    const std::string_view name = trim(item.substr(0, equals));
    const std::optional<Key> key = find_named(keys, name);
    if (!key) {
      throw SpecError(
          fmt::format("unknown key {}; valid keys are {}", quote(name), list_names(keys)));
    }
    set(*key, trim(item.substr(equals + 1)));
  }

  Spec finish() {
    ColorimetryRequest& colorimetry = spec_.colorimetry;
    if (!colorimetry.transfer) colorimetry.transfer = implied_.transfer;
    if (!colorimetry.encoding) colorimetry.encoding = implied_.encoding;
    if (!colorimetry.quantization) colorimetry.quantization = implied_.quantization;
    return spec_;
  }

 private:
  void set(Key key, std::string_view value) {
    claim(key);
    ColorimetryRequest& colorimetry = spec_.colorimetry;
    switch (key) {
      case Key::width:
        spec_.width = parse_number(key, value, 1, largest_size.width);
        break;
      case Key::height:
        spec_.height = parse_number(key, value, 1, largest_size.height);
        break;
      case Key::pixelformat:
        spec_.pixel_format = &parse_pixel_format(value);
        if (fold(value).starts_with("yuvj")) implied_.quantization = Quantization::full;
        break;
      case Key::colorspace:
        if (fold(value) == "jpeg") {
          implied_ = request_from_v4l2(V4L2_COLORSPACE_JPEG, 0, 0, 0);
          colorimetry.colorspace = implied_.colorspace;
        } else {
          colorimetry.colorspace = parse_named_value(key, colorspaces, value);
        }
        break;
      case Key::xfer:
        colorimetry.transfer = parse_named_value(key, transfers, value);
        break;
      case Key::ycbcr:
      case Key::hsv:
        colorimetry.encoding =
            parse_named_value(key, key == Key::hsv ? hue_ranges : encodings, value);
        break;
      case Key::quantization:
        colorimetry.quantization = parse_named_value(key, quantizations, value);
        break;
      case Key::field:
        if (fold(value) != "any") spec_.field = parse_named_value(key, fields, value);
        break;
      case Key::bytesperline:
        spec_.strides[stride_count_++] = parse_number(key, value, 0, largest_stride);
        break;
      case Key::premul_alpha:
        colorimetry.premultiplied = parse_named_value(key, booleans, value);
        break;
    }
  }

  void claim(Key key) {
    if (key == Key::bytesperline) {
      if (stride_count_ < max_planes) return;
      throw SpecError(fmt::format("bytesperline is given more than {} times", max_planes));
    }
    const bool is_encoding = key == Key::ycbcr || key == Key::hsv;
    const auto slot = static_cast<std::size_t>(is_encoding ? Key::ycbcr : key);
    if (given_[slot]) {
      throw SpecError(
          fmt::format("{} is given twice", is_encoding ? "ycbcr or hsv" : name_of(key)));
    }
    given_[slot] = true;
  }

  void add_word(std::string_view word) {
    const std::size_t cross = word.find_first_of("xX");
    if (cross != std::string_view::npos && is_number(trim(word.substr(0, cross)))) {
      set(Key::width, trim(word.substr(0, cross)));
      return set(Key::height, trim(word.substr(cross + 1)));
    }
    if (find_named_format(word)) return set(Key::pixelformat, word);
    if (const std::optional<Colorspace> colorspace = find_named(colorspaces, word)) {
      // By "bt601" alone people mean the matrix, not the primaries of NTSC.
      if (fold(word).ends_with("601")) return set(Key::ycbcr, word);
      const Colorimetry own = resolve_source(*find_format(fourcc("YUYV")), {colorspace});
      implied_.transfer = own.transfer;
      implied_.encoding = own.encoding;
      return set(Key::colorspace, word);
    }
    if (fold(word) == "none") throw SpecError("'none' needs its key: field=none or xfer=none");
    if (find_named(transfers, word)) return set(Key::xfer, word);
    if (find_named(encodings, word)) return set(Key::ycbcr, word);
    if (find_named(quantizations, word)) return set(Key::quantization, word);
    if (find_named(fields, word)) return set(Key::field, word);
    if (const std::optional<Key> key = find_named(keys, word)) {
      if (key == Key::premul_alpha) return set(*key, "1");
      throw SpecError(fmt::format("{0} needs a value: {0}=...", name_of(*key)));
    }
    throw SpecError(fmt::format(
        "{} is not a size (1280x720), a pixel format (see `cscam formats`) or a colour label "
        "(bt709, full); otherwise write KEY=VALUE, where valid keys are {}",
        quote(word), list_names(keys)));
  }

  Spec spec_;
  /// Colorimetry that another word implies. A field that the SPEC names overrides it.
  ColorimetryRequest implied_;
  std::bitset<keys.size()> given_;
  std::size_t stride_count_ = 0;
};

}  // namespace

Spec parse_spec(std::string_view text) {
  Parser parser;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find(','), text.size());
    if (const std::string_view item = trim(text.substr(0, end)); !item.empty()) parser.add(item);
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return parser.finish();
}

const PixelFormat& parse_pixel_format(std::string_view text) {
  if (const PixelFormat* format = find_named_format(text)) return *format;
  std::string codes;
  for (const PixelFormat& format : pixel_formats()) codes += to_string(format.fourcc) + ", ";
  throw SpecError(
      fmt::format("unknown pixelformat {}; valid values are {}and names such as yuv420p or rgb24",
                  quote(trim(text)), codes));
}

}  // namespace cscam::pixel
