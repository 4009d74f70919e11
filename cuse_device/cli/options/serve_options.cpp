#include "cli/options/serve_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cstdint>
#include <utility>

#include "cli/options/presentation.hpp"
#include "cli/options/values.hpp"
#include "client/address.hpp"
#include "node/socket/groups.hpp"
#include "system/number.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

using Text = std::string_view;

std::uint64_t mebibytes(Text text) {
  return std::uint64_t{parse_number(text, 1, 1 << 20)} << 20;
}

void set_name(ServeOptions& options, Text text) {
  if (text.size() > v4l2::Settings::longest_name)
    refuse_value(text, "a name of at most 31 bytes, which is all that V4L2 holds");
  options.settings.name = text;
}

void set_id(ServeOptions& options, Text text) {
  if (text.size() > node::longest_id || text.find('/') != text.npos)
    refuse_value(text, fmt::format("a name of at most {} bytes, with no '/'", node::longest_id));
  options.settings.id = text;
}

void set_mode(ServeOptions& options, Text text) {
  const auto mode = parse_unsigned<std::uint32_t>(text, 8);
  if (!mode || *mode > 0777) refuse_value(text, "an octal mode from 0 to 0777, such as 0660");
  options.mode = *mode;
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
    refuse_value(text, "made of colorspace, xfer, ycbcr, hsv, quantization and pixelformat alone");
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
    refuse_value(text, fmt::format("'never' or a whole number of seconds from 1 to {}", day));
  options.placeholder_after = std::chrono::seconds{*seconds};
}

void set_source(ServeOptions& options, Text text) {
  if (text == "-")
    refuse_value(text, "a source that can start again: pipe into `cscam feed -` instead");
  if (client::is_device_address(text)) client::parse_address(text);
  options.source = text;
}

void add_loopback(ServeOptions& options, Text text) {
  client::parse_address(text);
  options.loopbacks.emplace_back(text);
}

void set_kind(ServeOptions& options, Text text) {
  const auto* const found = std::ranges::find(v4l2::kind_names, lower_case(text));
  if (found == v4l2::kind_names.end()) refuse_value(text, "one of " + join_names(v4l2::kind_names));
  options.settings.kind = static_cast<v4l2::Kind>(found - v4l2::kind_names.begin());
}

void set_usb(ServeOptions& options, Text text) {
  constexpr std::uint32_t most = 8;
  const bool counts = text.find_first_of("0123456789") != text.npos;
  options.usb = counts ? parse_number(text, 0, most) : static_cast<unsigned>(parse_flag(text));
}

void set_modes(ServeOptions& options, Text text) {
  for (const Text item : items_of(text)) {
    const std::size_t at = item.find('@');
    options.settings.modes.push_back(
        {parse_size(item.substr(0, at)),
         at == item.npos ? camera::Interval{} : parse_rate(trimmed(item.substr(at + 1)))});
  }
}

void add_control_defaults(ServeOptions& options, Text text) {
  for (const Text item : items_of(text)) {
    const std::size_t equals = item.find('=');
    if (equals == item.npos) refuse_value(item, "NAME=VALUE, such as horizontal_flip=1");
    const Text value = trimmed(item.substr(equals + 1));
    const bool negative = value.starts_with('-');
    const auto magnitude = parse_unsigned<std::uint32_t>(value.substr(negative ? 1 : 0));
    if (!magnitude || *magnitude > INT32_MAX) refuse_value(value, "a whole number");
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
       options.device = parse_number(text, 0, 254);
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
       options.node = parse_choice<NodeKind>(text, {{"auto", NodeKind::automatic},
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
       options.settings.planes = parse_choice<v4l2::Planes>(
           text, {{"single", v4l2::Planes::single}, {"multi", v4l2::Planes::multi}});
     }},
    {{.name = "userptr", .group = nodes, .help = "Offer USERPTR streaming on CUSE nodes"},
     [](ServeOptions& options, Text text) { options.userptr = parse_flag(text); }},
    {{.name = "like-v4l2loopback",
      .group = nodes,
      .help = "Let the input node pass for v4l2loopback, for OBS and other producers that insist "
              "on that module",
      .details = "Under `cscam run`, that is all that OBS's virtual camera needs.",
      .page = "apps.md#producers-written-for-v4l2loopback"},
     [](ServeOptions& options, Text text) {
       options.settings.like_v4l2loopback = parse_flag(text);
     }},
    {{.name = "pipewire",
      .group = nodes,
      .help = "Also publish the camera in your PipeWire, for apps that use the camera portal",
      .details = "With this option `cscam serve` needs no root, and then makes no /dev/videoN.",
      .page = "pipewire.md"},
     [](ServeOptions& options, Text text) { options.pipewire = parse_flag(text); }},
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
     [](ServeOptions& options, Text text) { options.play.every_frame = parse_flag(text); }},
    {{.name = "once",
      .group = picture,
      .help = "Play the source once, and then end the readers' streams",
      .page = "directing.md#exact-replay"},
     [](ServeOptions& options, Text text) { options.play.once = parse_flag(text); }},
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
     [](ServeOptions& options, Text text) {
       options.source_options.tls.verify = !parse_flag(text);
     }},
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
     [](ServeOptions& options, Text text) { options.settings.implicit_csc = parse_flag(text); }},
    {{.name = "no-quirks",
      .group = colour,
      .help = "Treat all apps alike, whatever they are known to assume",
      .page = "apps.md#quirks"},
     [](ServeOptions& options, Text text) { options.settings.quirks = !parse_flag(text); }},

    {{.name = "max-size",
      .value_name = "WxH",
      .group = limits,
      .help = "The largest frame",
      .default_value = "8192x8192",
      .details = "A larger request is adjusted.",
      .page = "security.md#limits"},
     [](ServeOptions& options, Text text) { options.settings.limits.size = parse_size(text); }},
    {{.name = "max-stride",
      .value_name = "BYTES",
      .group = limits,
      .help = "The longest padded line",
      .default_value = "65536",
      .details = "A larger request is adjusted."},
     [](ServeOptions& options, Text text) {
       options.settings.limits.stride = parse_number(text, 64, pixel::largest_stride);
     }},
    {{.name = "max-buffers",
      .value_name = "N",
      .group = limits,
      .help = "Buffers in one queue",
      .default_value = "32",
      .details = "A larger request is adjusted."},
     [](ServeOptions& options, Text text) {
       options.settings.limits.buffers = parse_number(text, 2, v4l2::Limits::most_buffers);
     }},
    {{.name = "max-handles",
      .value_name = "N",
      .group = limits,
      .help = "Open handles in all",
      .default_value = "1024",
      .details = "Beyond that, `open` gives EMFILE."},
     [](ServeOptions& options, Text text) {
       options.settings.limits.handles = parse_number(text, 1, most_handles);
     }},
    {{.name = "max-client-handles",
      .value_name = "N",
      .group = limits,
      .help = "Open handles of one process",
      .default_value = "128",
      .details = "Beyond that, `open` gives EMFILE."},
     [](ServeOptions& options, Text text) {
       options.settings.limits.client_handles = parse_number(text, 1, most_handles);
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
     [](ServeOptions& options, Text text) { options.verbose = parse_flag(text); }},
};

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

}  // namespace cscam::cli
