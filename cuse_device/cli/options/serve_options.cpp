#include "cli/options/serve_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <initializer_list>
#include <numeric>
#include <optional>
#include <utility>

#include "cli/options/presentation.hpp"
#include "client/address.hpp"
#include "node/socket/groups.hpp"
#include "system/number.hpp"
#include "system/text.hpp"
#include "v4l2/core/controls.hpp"

namespace cscam::cli {
namespace {

using Text = std::string_view;

[[noreturn]] void refuse(Text value, Text wanted) {
  throw UsageError{fmt::format("'{}' is not {}", value, wanted)};
}

std::uint32_t number(Text text, std::uint32_t least, std::uint32_t most) {
  const auto value = parse_unsigned<std::uint32_t>(text);
  if (!value || *value < least || *value > most)
    refuse(text, fmt::format("a number from {} to {}", least, most));
  return *value;
}

std::uint64_t mebibytes(Text text) {
  return std::uint64_t{number(text, 1, 1 << 20)} << 20;
}

template <class Value>
Value choice(Text text, std::initializer_list<std::pair<Text, Value>> choices) {
  for (const auto& [name, value] : choices) {
    if (name == lower_case(text)) return value;
  }
  refuse(text, "one of " + join_names(choices, &std::pair<Text, Value>::first));
}

bool flag(Text text) {
  return choice<bool>(text, {{"true", true},
                             {"false", false},
                             {"yes", true},
                             {"no", false},
                             {"on", true},
                             {"off", false},
                             {"1", true},
                             {"0", false}});
}

void set_name(ServeOptions& options, Text text) {
  if (text.size() > v4l2::Settings::longest_name)
    refuse(text, "a name of at most 31 bytes, which is all that V4L2 holds");
  options.settings.name = text;
}

void set_id(ServeOptions& options, Text text) {
  if (text.size() > node::longest_id || text.find('/') != text.npos)
    refuse(text, fmt::format("a name of at most {} bytes, with no '/'", node::longest_id));
  options.id = text;
}

void set_mode(ServeOptions& options, Text text) {
  const auto mode = parse_unsigned<std::uint32_t>(text, 8);
  if (!mode || *mode > 0777) refuse(text, "an octal mode from 0 to 0777, such as 0660");
  options.mode = *mode;
}

/// Splits a list at its commas.
std::vector<Text> items_of(Text text) {
  std::vector<Text> items;
  while (!text.empty()) {
    items.push_back(trimmed(text.substr(0, text.find(','))));
    text.remove_prefix(std::min(text.find(','), text.size() - 1) + 1);
  }
  return items;
}

void set_formats(ServeOptions& options, Text text) {
  std::vector<const pixel::PixelFormat*> formats;
  for (const Text name : items_of(text)) {
    const pixel::PixelFormat* const format = &pixel::parse_pixel_format(name);
    if (std::ranges::find(formats, format) == formats.end()) formats.push_back(format);
  }
  options.settings.formats = std::move(formats);
}

pixel::Spec colour_spec(Text text) {
  const pixel::Spec spec = pixel::parse_spec(text);
  if (spec.width || spec.height || spec.field || spec.strides != pixel::Strides{})
    refuse(text, "made of colorspace, xfer, ycbcr, hsv, quantization and pixelformat alone");
  return spec;
}

void set_default_colour(ServeOptions& options, Text text) {
  options.settings.default_colour_from_source = lower_case(text) == "source";
  options.settings.default_colour =
      options.settings.default_colour_from_source ? pixel::Spec{} : colour_spec(text);
}

void set_placeholder(ServeOptions& options, Text text) {
  const std::string word = lower_case(text);
  options.placeholder = word == "bars" || word == "black" || word == "hold" ? Text{word} : text;
}

void set_placeholder_after(ServeOptions& options, Text text) {
  options.placeholder_after.reset();
  if (lower_case(text) == "never") return;
  constexpr std::uint32_t day = 86400;
  const auto seconds = parse_unsigned<std::uint32_t>(text);
  if (!seconds || *seconds < 1 || *seconds > day)
    refuse(text, fmt::format("'never' or a whole number of seconds from 1 to {}", day));
  options.placeholder_after = std::chrono::seconds{*seconds};
}

void set_source(ServeOptions& options, Text text) {
  if (text == "-") refuse(text, "a source that can start again: pipe into `cscam feed -` instead");
  if (client::is_device_address(text)) client::parse_address(text);
  options.source = text;
}

void add_loopback(ServeOptions& options, Text text) {
  client::parse_address(text);
  options.loopbacks.emplace_back(text);
}

void set_kind(ServeOptions& options, Text text) {
  const auto* const found = std::ranges::find(v4l2::kind_names, lower_case(text));
  if (found == v4l2::kind_names.end()) refuse(text, "one of " + join_names(v4l2::kind_names));
  options.settings.kind = static_cast<v4l2::Kind>(found - v4l2::kind_names.begin());
}

void set_usb(ServeOptions& options, Text text) {
  constexpr std::uint32_t most = 8;
  const bool counts = text.find_first_of("0123456789") != text.npos;
  options.usb = counts ? number(text, 0, most) : static_cast<unsigned>(flag(text));
}

pixel::Size frame_size(Text text) {
  const std::size_t cross = std::min(text.find_first_of("xX"), text.size());
  const pixel::Size size{
      parse_unsigned<std::uint32_t>(trimmed(text.substr(0, cross))).value_or(0),
      parse_unsigned<std::uint32_t>(trimmed(text.substr(std::min(cross + 1, text.size()))))
          .value_or(0)};
  constexpr std::uint32_t least = 16;
  constexpr pixel::Size most = pixel::largest_size;
  if (std::min(size.width, size.height) < least || size.width > most.width ||
      size.height > most.height)
    refuse(text, fmt::format("a size from {0}x{0} to {1}x{2}", least, most.width, most.height));
  return size;
}

/// Takes a rate such as 30, 7.5 or 30000/1001.
camera::Interval interval_of_rate(Text text) {
  const auto parse = [](Text digits) -> std::uint64_t {
    return parse_unsigned<std::uint32_t>(trimmed(digits)).value_or(0);
  };
  std::uint64_t frames = parse(text);
  std::uint64_t seconds = 1;
  if (const std::size_t slash = text.find('/'); slash != text.npos) {
    frames = parse(text.substr(0, slash));
    seconds = parse(text.substr(slash + 1));
  } else if (const std::size_t point = text.find('.'); point != text.npos) {
    frames = parse(std::string{text}.erase(point, 1));
    for (std::size_t at = point + 1; at < text.size() && seconds <= frames; ++at) seconds *= 10;
  }
  constexpr std::uint64_t highest = camera::shortest_interval.denominator;
  if (seconds == 0 || frames < seconds || frames > highest * seconds)
    refuse(text, fmt::format("a frame rate from 1 to {}, such as 30, 7.5 or 30000/1001", highest));
  const std::uint64_t common = std::gcd(frames, seconds);
  return {static_cast<std::uint32_t>(seconds / common),
          static_cast<std::uint32_t>(frames / common)};
}

void set_modes(ServeOptions& options, Text text) {
  for (const Text item : items_of(text)) {
    const std::size_t at = item.find('@');
    options.settings.modes.push_back(
        {frame_size(item.substr(0, at)),
         at == item.npos ? camera::Interval{} : interval_of_rate(trimmed(item.substr(at + 1)))});
  }
}

void add_control_defaults(ServeOptions& options, Text text) {
  for (const Text item : items_of(text)) {
    const std::size_t equals = item.find('=');
    if (equals == item.npos) refuse(item, "NAME=VALUE, such as horizontal_flip=1");
    const Text value = trimmed(item.substr(equals + 1));
    const bool negative = value.starts_with('-');
    const auto magnitude = parse_unsigned<std::uint32_t>(value.substr(negative ? 1 : 0));
    if (!magnitude || *magnitude > INT32_MAX) refuse(value, "a whole number");
    options.settings.control_defaults.push_back(
        {lower_case(trimmed(item.substr(0, equals))),
         (negative ? -1 : 1) * static_cast<std::int32_t>(*magnitude)});
  }
}

constexpr std::uint32_t most_handles = 65536;

constexpr Text nodes = "Nodes";
constexpr Text picture = "Picture";
constexpr Text colour = "Formats and colour";
constexpr Text limits = "Limits";

constexpr ServeOption table[] = {
    {{.name = "device",
      .value_name = "N",
      .group = nodes,
      .help = "Make /dev/videoN to read from and /dev/videoN+1 to write to",
      .default_value = "the first free pair from 10",
      .details = "The capture node's path may stand for its number."},
     [](ServeOptions& options, Text text) {
       for (const Text prefix : {"/dev/", "video"})
         text.remove_prefix(text.starts_with(prefix) ? prefix.size() : 0);
       options.device = number(text, 0, 254);
     }},
    {{.name = "name",
      .value_name = "TEXT",
      .group = nodes,
      .help = "The name that apps show, of at most 31 bytes",
      .default_value = "cscam"},
     set_name},
    {{.name = "id",
      .value_name = "NAME",
      .group = nodes,
      .help = "A name by which `--to NAME` finds this camera, even from outside `cscam run`",
      .details = "Only the same user can use it.",
      .page = "run.md#reaching-the-camera-from-outside"},
     set_id},
    {{.name = "kind",
      .value_name = "camera|converter|jpeg-encoder|jpeg-decoder",
      .group = nodes,
      .help = "What the device is: a camera, or a V4L2 memory-to-memory converter or JPEG codec",
      .default_value = "camera",
      .details =
          "A camera has two nodes, one to read from and one to write to. Each other kind has "
          "one node, to which an app sends frames and from which it gets them back converted. "
          "Only a camera takes a source, a placeholder, `--pipewire`, `--usb` or `--loopback`.",
      .page = "m2m.md"},
     set_kind},
    {{.name = "node",
      .value_name = "auto|cuse|fuse|preload",
      .group = nodes,
      .help = "How /dev/videoN is provided: as a CUSE character device, as a FUSE file, or by a "
              "preloaded library, which only `cscam run` can load",
      .default_value = "auto",
      .details =
          "FUSE nodes can be mapped, as ffmpeg, OpenCV and browsers need. CUSE nodes are "
          "true character devices, as `v4l2-ctl` needs. With `auto`, `cscam serve` makes both "
          "where the kernel has both, and the same path works for all of these apps. `cscam run` "
          "uses FUSE where it can, and the library otherwise.",
      .page = "architecture.md#kinds-of-node"},
     [](ServeOptions& options, Text text) {
       options.node = choice<NodeKind>(text, {{"auto", NodeKind::automatic},
                                              {"cuse", NodeKind::cuse},
                                              {"fuse", NodeKind::fuse},
                                              {"preload", NodeKind::preload}});
     }},
    {{.name = "planes",
      .value_name = "single|multi",
      .group = nodes,
      .help = "V4L2's single- or multi-planar API",
      .default_value = "single"},
     [](ServeOptions& options, Text text) {
       options.settings.planes = choice<v4l2::Planes>(
           text, {{"single", v4l2::Planes::single}, {"multi", v4l2::Planes::multi}});
     }},
    {{.name = "userptr", .group = nodes, .help = "Offer USERPTR streaming on CUSE nodes"},
     [](ServeOptions& options, Text text) { options.userptr = flag(text); }},
    {{.name = "like-v4l2loopback",
      .group = nodes,
      .help = "Let the input node pass for v4l2loopback, for OBS and other producers that insist "
              "on that module",
      .details = "Under `cscam run`, that is all that OBS's virtual camera needs.",
      .page = "apps.md#producers-written-for-v4l2loopback"},
     [](ServeOptions& options, Text text) { options.settings.like_v4l2loopback = flag(text); }},
    {{.name = "pipewire",
      .group = nodes,
      .help = "Also publish the camera in your PipeWire, for apps that use the camera portal",
      .details = "With this option `cscam serve` needs no root, and then makes no /dev/videoN.",
      .page = "pipewire.md"},
     [](ServeOptions& options, Text text) { options.pipewire = flag(text); }},
    {{.name = "usb",
      .group = nodes,
      .help = "Also plug the camera in as a USB webcam; `--usb=N` plugs in N of them",
      .details = "That reaches Snap and Flatpak apps, PipeWire and OBS, one app for each webcam. "
                 "udev decides who may open it.",
      .page = "usb.md"},
     set_usb},
    {{.name = "loopback",
      .value_name = "DEVICE[,SPEC]",
      .group = nodes,
      .help = "Mirror the camera into a v4l2loopback device; repeat it for several",
      .details = "Without a SPEC the device gets 1280x720 YUYV.",
      .page = "apps.md#writing-to-v4l2loopback",
      .repeatable = true},
     add_loopback},
    {{.name = "group",
      .value_name = "GROUP",
      .group = nodes,
      .help = "The group that owns the nodes",
      .default_value = "video",
      .details = "The user at the seat may open them too. So may the user behind sudo, unless "
                 "`--group` or `--mode` is given.",
      .page = "security.md#who-may-open-a-camera"},
     [](ServeOptions& options, Text text) { options.group = text; }},
    {{.name = "mode",
      .value_name = "OCTAL",
      .group = nodes,
      .help = "The nodes' permissions",
      .default_value = "0660"},
     set_mode},

    {{.name = "source",
      .value_name = "FILE|FOLDER|URL|DEVICE",
      .group = picture,
      .help = "Play this while someone is reading",
      .details =
          "It starts with the first reader that streams, and stops 3 seconds after the last.",
      .page = "sources.md"},
     set_source},
    {{.name = "exec",
      .value_name = "COMMAND",
      .group = picture,
      .help = "Run this shell command while someone is reading; it writes to $CSCAM_INPUT",
      .page = "sources.md#starting-and-stopping"},
     [](ServeOptions& options, Text text) { options.exec = text; }},
    {{.name = "every-frame",
      .group = picture,
      .help = "Make the source wait for its readers, so that they get each frame once and in order",
      .page = "directing.md#exact-replay"},
     [](ServeOptions& options, Text text) { options.play.every_frame = flag(text); }},
    {{.name = "once",
      .group = picture,
      .help = "Play the source once, and then end the readers' streams",
      .page = "directing.md#exact-replay"},
     [](ServeOptions& options, Text text) { options.play.once = flag(text); }},
    {{.name = "ctrl",
      .value_name = "NAME=VALUE",
      .group = picture,
      .help = "Give a control its starting value and default, as in horizontal_flip=1; repeat it "
              "for several",
      .details = "The names are those of `v4l2-ctl --list-ctrls`.",
      .page = "directing.md#imitating-a-webcam",
      .repeatable = true},
     add_control_defaults},
    {{.name = "user",
      .value_name = "USER",
      .group = picture,
      .help = "Who runs the source and decodes a placeholder image",
      .default_value = "the user behind sudo, else nobody"},
     [](ServeOptions& options, Text text) { options.user = text; }},
    {{.name = "source-option",
      .value_name = "NAME=VALUE",
      .group = picture,
      .help =
          "Give FFmpeg a demuxer or protocol option for the source, such as rtsp_transport=tcp; "
          "repeat it for several",
      .page = "sources.md#options-for-ffmpeg",
      .repeatable = true},
     [](ServeOptions& options, Text text) { options.source_options.add_ffmpeg_option(text); }},
    {{.name = "tls-ca-file",
      .value_name = "FILE",
      .group = picture,
      .help = "Trust the certificates in this PEM file, for a source that uses TLS",
      .default_value = "the system's",
      .page = "sources.md#certificates"},
     [](ServeOptions& options, Text text) { options.source_options.tls.ca_file = text; }},
    {{.name = "tls-no-verify",
      .group = picture,
      .help = "Accept any certificate from a source that uses TLS",
      .details = "Anyone on the network can then pose as the source, and learn its password.",
      .page = "sources.md#certificates"},
     [](ServeOptions& options, Text text) { options.source_options.tls.verify = !flag(text); }},
    {{.name = "fit",
      .value_name = "contain|cover",
      .group = picture,
      .help = "For a reader of another shape, show the whole picture between bars, or crop it",
      .default_value = "contain",
      .page = "sources.md#fit-and-background"},
     [](ServeOptions& options, Text text) { options.settings.presentation.fit = parse_fit(text); }},
    {{.name = "background",
      .value_name = "COLOUR",
      .group = picture,
      .help = "The colour of bars and behind transparency, such as white or '#00b140'",
      .default_value = "black",
      .details = "Without this option, a picture that would vanish on black goes on white.",
      .page = "sources.md#fit-and-background"},
     [](ServeOptions& options, Text text) {
       options.settings.presentation.background = parse_colour(text);
     }},
    {{.name = "placeholder",
      .value_name = "bars|black|hold|IMAGE",
      .group = picture,
      .help = "What readers see while there is no producer",
      .default_value = "bars",
      .details = "`hold` keeps the last frame."},
     set_placeholder},
    {{.name = "placeholder-after",
      .value_name = "SECONDS|never",
      .group = picture,
      .help = "Also show the placeholder when a connected producer is silent for this long",
      .default_value = "never",
      .details = "Until then, the producer's last frame stays."},
     set_placeholder_after},

    {{.name = "formats",
      .value_name = "LIST",
      .group = colour,
      .help = "Offer readers only these pixel formats, in this order, as in YUYV,MJPG",
      .default_value = "all"},
     set_formats},
    {{.name = "modes",
      .value_name = "LIST",
      .group = colour,
      .help = "Offer readers only these sizes and rates, as in 1920x1080@60,720x1280@30",
      .default_value = "any",
      .details = "The first is the default.",
      .page = "directing.md#imitating-a-webcam"},
     set_modes},
    {{.name = "input-colour",
      .value_name = "SPEC",
      .group = colour,
      .help = "The colorimetry of producers that state none, such as ffmpeg",
      .default_value = "sRGB, BT.601, limited range"},
     [](ServeOptions& options, Text text) { options.settings.input_colour = colour_spec(text); }},
    {{.name = "default-colour",
      .value_name = "SPEC|source",
      .group = colour,
      .help = "The colorimetry that readers get unless they ask with SET_CSC",
      .default_value = "a webcam's: sRGB, BT.601, limited range"},
     set_default_colour},
    {{.name = "implicit-csc",
      .group = colour,
      .help = "Honour a reader's colour fields even without SET_CSC",
      .details = "GStreamer before 1.24.9 needs this."},
     [](ServeOptions& options, Text text) { options.settings.implicit_csc = flag(text); }},
    {{.name = "no-quirks",
      .group = colour,
      .help = "Treat all apps alike, whatever they are known to assume",
      .page = "apps.md#quirks"},
     [](ServeOptions& options, Text text) { options.settings.quirks = !flag(text); }},

    {{.name = "max-size",
      .value_name = "WxH",
      .group = limits,
      .help = "The largest frame",
      .default_value = "8192x8192",
      .details = "A larger request is adjusted.",
      .page = "security.md#limits"},
     [](ServeOptions& options, Text text) { options.settings.limits.size = frame_size(text); }},
    {{.name = "max-stride",
      .value_name = "BYTES",
      .group = limits,
      .help = "The longest padded line",
      .default_value = "65536",
      .details = "A larger request is adjusted."},
     [](ServeOptions& options, Text text) {
       options.settings.limits.stride = number(text, 64, pixel::largest_stride);
     }},
    {{.name = "max-buffers",
      .value_name = "N",
      .group = limits,
      .help = "Buffers in one queue",
      .default_value = "32",
      .details = "A larger request is adjusted."},
     [](ServeOptions& options, Text text) {
       options.settings.limits.buffers = number(text, 2, v4l2::Limits::most_buffers);
     }},
    {{.name = "max-handles",
      .value_name = "N",
      .group = limits,
      .help = "Open handles in all",
      .default_value = "1024",
      .details = "Beyond that, `open` gives EMFILE."},
     [](ServeOptions& options, Text text) {
       options.settings.limits.handles = number(text, 1, most_handles);
     }},
    {{.name = "max-client-handles",
      .value_name = "N",
      .group = limits,
      .help = "Open handles of one process",
      .default_value = "128",
      .details = "Beyond that, `open` gives EMFILE."},
     [](ServeOptions& options, Text text) {
       options.settings.limits.client_handles = number(text, 1, most_handles);
     }},
    {{.name = "max-memory",
      .value_name = "MiB",
      .group = limits,
      .help = "Buffer memory in all",
      .default_value = "4096",
      .details = "Beyond that, a client gets fewer buffers, or ENOMEM."},
     [](ServeOptions& options, Text text) { options.settings.limits.memory = mebibytes(text); }},
    {{.name = "max-client-memory",
      .value_name = "MiB",
      .group = limits,
      .help = "Buffer memory of one process",
      .default_value = "1024",
      .details = "Beyond that, it gets fewer buffers, or ENOMEM."},
     [](ServeOptions& options, Text text) {
       options.settings.limits.client_memory = mebibytes(text);
     }},

    {{.name = "verbose", .help = "Log each ioctl, and why it was refused or adjusted"},
     [](ServeOptions& options, Text text) { options.verbose = flag(text); }},
};

/// Whether two settings are for the same option. --source and --exec count as one.
bool set_same_thing(const Setting& first, const Setting& second) {
  const auto subject = [](const Setting& setting) {
    return setting.option->name == "exec" ? Text{"source"} : setting.option->name;
  };
  return subject(first) == subject(second);
}

void apply(const Setting& setting, ServeOptions& options) {
  try {
    if (setting.value.empty())
      throw UsageError{fmt::format("needs a value: {}", setting.option->is_flag()
                                                            ? "true or false"
                                                            : setting.option->value_name)};
    setting.option->apply(options, setting.value);
  } catch (const std::runtime_error& error) {
    throw UsageError{fmt::format("{}: {}", setting.origin, error.what())};
  }
}

void refuse_conflicts(const std::vector<Setting>& settings) {
  for (auto later = settings.begin(); later != settings.end(); ++later) {
    if (later->option->repeatable) continue;
    const auto earlier = std::find_if(settings.begin(), later, [&](const Setting& other) {
      return set_same_thing(other, *later);
    });
    if (earlier != later)
      throw UsageError{
          fmt::format("{}: conflicts with {}; give only one", later->origin, earlier->origin)};
  }
}

void refuse_camera_only_options(const ServeOptions& options) {
  if (options.is_camera()) return;
  const std::pair<Text, bool> camera_only[] = {
      {"source", !options.source.empty()},
      {"source-option", !options.source_options.ffmpeg.empty()},
      {"exec", !options.exec.empty()},
      {"every-frame", options.play.every_frame},
      {"once", options.play.once},
      {"modes", !options.settings.modes.empty()},
      {"id", !options.id.empty()},
      {"usb", options.usb != 0},
      {"pipewire", options.pipewire},
      {"loopback", !options.loopbacks.empty()},
      {"placeholder", options.placeholder != ServeOptions{}.placeholder},
      {"placeholder-after", options.placeholder_after.has_value()},
      {"fit", options.settings.presentation.fit.has_value()},
      {"background", options.settings.presentation.background.has_value()},
      {"like-v4l2loopback", options.settings.like_v4l2loopback}};
  for (const auto& [name, given] : camera_only) {
    if (given)
      throw UsageError{fmt::format("--{} is for a camera, and not for a {}", name,
                                   name_of(options.settings.kind))};
  }
}

void refuse_options_without_a_source(const ServeOptions& options) {
  if (!options.source_options.ffmpeg.empty() && options.source.empty())
    throw UsageError{"--source-option is for a --source, and there is none"};
  if (options.play.every_frame && options.source.empty())
    throw UsageError{"--every-frame is for a --source, and there is none; `cscam show` has it too"};
  if (options.play.once && !options.has_source())
    throw UsageError{
        "--once is for a --source or --exec, and there is none; `cscam show` has it too"};
}

void check_modes_and_controls(const v4l2::Settings& settings) {
  const pixel::Size limit = settings.limits.size;
  for (const auto& [size, interval] : settings.modes) {
    if (size.width > limit.width || size.height > limit.height) {
      throw UsageError{fmt::format("--modes: {}x{} is larger than --max-size, which is {}x{}",
                                   size.width, size.height, limit.width, limit.height)};
    }
  }
  try {
    const v4l2::Controls checked{settings.kind, settings.control_defaults};
  } catch (const std::runtime_error& error) {
    throw UsageError{fmt::format("--ctrl: {}", error.what())};
  }
}

}  // namespace

std::span<const ServeOption> serve_options() {
  return table;
}

std::string other_spelling(std::string_view name) {
  std::string spelling{name};
  if (const std::size_t at = name.find("colour"); at != name.npos) spelling.replace(at, 6, "color");
  return spelling;
}

const ServeOption* find_option(std::string_view name) {
  const ServeOption* const found = std::ranges::find_if(table, [&](const ServeOption& row) {
    return row.name == name || other_spelling(row.name) == name;
  });
  return found == std::end(table) ? nullptr : found;
}

ServeOptions resolve_options(const std::vector<Setting>& file,
                             const std::vector<Setting>& command_line) {
  refuse_conflicts(file);
  refuse_conflicts(command_line);
  ServeOptions options;
  ServeOptions overridden;
  for (const Setting& setting : file) {
    const bool replaced = std::ranges::any_of(
        command_line, [&](const Setting& other) { return set_same_thing(other, setting); });
    apply(setting, replaced ? overridden : options);
    // A URL in a config file usually belongs to a service, which nobody watches as it starts. Its
    // certificate may expire or be replaced at any time, so the camera starts even if that is
    // refused.
    const bool may_be_url =
        setting.option->name == "source" || setting.option->name == "placeholder";
    if (may_be_url && !replaced && is_url(setting.value))
      options.source_options.start_if_refused = true;
  }
  for (const Setting& setting : command_line) apply(setting, options);
  refuse_camera_only_options(options);
  refuse_options_without_a_source(options);
  check_modes_and_controls(options.settings);
  return options;
}

}  // namespace cscam::cli
