#include "cli/options/commands.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

#include "cli/options/serve_options.hpp"

namespace cscam::cli {
namespace {

constexpr std::string_view spec_note =
    "A SPEC has the keys of `v4l2-ctl --set-fmt-video`, and takes common spellings too:\n"
    "  width=1920,height=1080,pixelformat=NV12,colorspace=rec709,quantization=lim-range\n"
    "  1280x720,yuv420p,bt709,full";

Command serve_command() {
  Command serve{
      .name = "serve",
      .usage = "[OPTIONS] [SOURCE]",
      .summary = "Run a camera for the whole machine as root, or for your desktop with --pipewire",
      .arguments = {{"SOURCE", "The same as --source", false}},
      .options = {serve_options().begin(), serve_options().end()},
      .notes = {spec_note, "Example:\n  sudo cscam serve --source clip.mp4"}};
  serve.options.push_back({.name = "config",
                           .value_name = "FILE",
                           .help = "Read options from a file of `key = value` lines",
                           .details = "Options on the command line override those of the file.",
                           .page = "usage.md#config-files"});
  return serve;
}

Command run_command() {
  Command run = serve_command();
  run.name = "run";
  run.usage = "[OPTIONS] [SOURCE] [-- COMMAND...]";
  run.summary = "Give one command a camera of its own, without root";
  run.notes = {
      "The command follows `--`; without one, a shell starts. The nodes are in $CSCAM_DEVICE and\n"
      "$CSCAM_INPUT.",
      spec_note, "Example:\n  cscam run clip.mp4 -- ffplay -f v4l2 /dev/video0"};

  const auto option = [&](std::string_view name) -> Option& {
    return *std::ranges::find(run.options, name, &Option::name);
  };
  option("device").default_value = "0";
  option("user").default_value = "you, or the user behind sudo";
  option("config").help = "Read a camera's options from a file; repeat it for several cameras";
  option("config").repeatable = true;
  option("node").value_name = "auto|fuse|preload";
  option("node").help =
      "How /dev/videoN is provided: as a FUSE file, or by a preloaded library, which needs no "
      "privileges; `auto` uses FUSE where it can";
  option("node").details = {};
  option("node").page = "run.md#fuse-or-preload";
  // A private camera has no CUSE node and no USB webcam.
  for (const std::string_view name : {"usb", "userptr"}) option(name).hidden = true;
  run.options.push_back({.name = "host-cameras",
                         .help = "Leave the machine's own cameras visible, and take free numbers",
                         .page = "run.md#inside"});
  return run;
}

const Option& camera_option(std::string_view name) {
  return *find_option(name);
}

/// A camera's option, which a source can override for its own frames.
Option overriding_option(std::string_view name) {
  Option option = camera_option(name);
  option.default_value = "the camera's";
  return option;
}

constexpr Argument played_source{"SOURCE",
                                 "FILE, FOLDER, URL, DEVICE[,SPEC], or - for standard input"};
constexpr Option to_option{
    .name = "to",
    .value_name = "NODE|ID",
    .help = "The camera's input node, or its --id",
    .default_value = "$CSCAM_INPUT, or else that of the only running camera"};

Command feed_command() {
  return {.name = "feed",
          .usage = "[OPTIONS] SOURCE",
          .summary = "Play a video, image, URL or other camera into a running camera",
          .arguments = {played_source},
          .options = {to_option,
                      {.name = "once", .help = "Stop at the end instead of starting again"},
                      overriding_option("fit"),
                      overriding_option("background"),
                      camera_option("source-option"),
                      camera_option("tls-ca-file"),
                      camera_option("tls-no-verify")},
          .notes = {"Example:\n  cscam feed clip.mp4 --to /dev/video11"}};
}

Command show_command() {
  Command show{
      .name = "show",
      .usage = "[OPTIONS] SOURCE|--reset",
      .summary = "Replace a running camera's picture, and return once readers get the new one",
      .arguments = {{played_source.name, played_source.help, false}},
      .options =
          {to_option,
           {.name = "reset",
            .help =
                "Return the source, the controls and the simulated fault to their state at start",
            .page = "directing.md#starting-afresh"},
           camera_option("every-frame"),
           camera_option("once"),
           overriding_option("fit"),
           overriding_option("background"),
           camera_option("source-option"),
           camera_option("tls-ca-file"),
           camera_option("tls-no-verify")},
      .notes = {"Example:\n  cscam show qr-code.png"}};
  // The help lists them all under one heading.
  for (Option& option : show.options) option.group = Option{}.group;
  return show;
}

Command simulate_command() {
  return {.name = "simulate",
          .usage = "[OPTIONS] unplugged|busy|frozen|normal",
          .summary = "Make a running camera fail as a webcam can, or work again",
          .arguments = {{"STATE",
                         "`unplugged`: the capture node goes, and open handles get ENODEV. `busy`: "
                         "a new stream gets EBUSY. `frozen`: no frames arrive. `normal` ends any "
                         "of these"}},
          .options = {to_option},
          .notes = {"Example:\n  cscam simulate unplugged"}};
}

Command convert_command() {
  return {
      .name = "convert",
      .usage = "IN OUT --from SPEC [OPTIONS]",
      .summary = "Convert raw or MJPEG frames in a file or a pipe",
      .arguments = {{"IN", "The frames, or - for standard input"},
                    {"OUT", "The result, or - for standard output"}},
      .options = {{.name = "from",
                   .value_name = "SPEC",
                   .help = "What IN holds; colour fields that are left out take V4L2's defaults",
                   .required = true},
                  {.name = "to",
                   .value_name = "SPEC",
                   .help = "What to make; whatever is left out stays as it is"},
                  {.name = "intent",
                   .value_name = "look|exact",
                   .help = "`look`, or its alias `perceptual`, keeps the picture's appearance and "
                           "tone-maps HDR; `exact` converts by the standards' formulas",
                   .default_value = "exact if --to names a transfer function or primaries",
                   .page = "formats-and-colour.md#two-intents"},
                  {.name = "peak",
                   .value_name = "N",
                   .help = "The peak luminance of HDR frames, in cd/m², for tone mapping",
                   .default_value = "1000"}},
      .notes = {spec_note,
                "Example:\n"
                "  cscam convert in.yuv out.yuv --from 1280x720,yuv420p,bt709 --to nv12,full"}};
}

}  // namespace

std::span<const Command> commands() {
  static const Command table[] = {
      run_command(),
      serve_command(),
      feed_command(),
      show_command(),
      simulate_command(),
      convert_command(),
      {.name = "status",
       .usage = "[--json]",
       .summary = "Show each camera that you may open, with its producer and its readers",
       .options = {{.name = "json", .help = "Print JSON"}}},
      {.name = "formats", .summary = "List the pixel formats"},
      {.name = "doctor", .summary = "Say whether cscam works here, and how to get what is missing"},
  };
  return table;
}

namespace {

constexpr std::size_t line_width = 100;
constexpr std::size_t option_column = 32;

/// A name, and its description in a column of its own.
std::string entry(std::string_view name, std::string_view description, std::size_t column) {
  const std::string indent(column, ' ');
  std::string text = fmt::format("  {}", name);
  text += text.size() + 2 > column ? '\n' + indent : indent.substr(text.size());
  while (column + description.size() > line_width) {
    const std::size_t space = description.rfind(' ', line_width - column);
    if (space == description.npos) break;
    text += fmt::format("{}\n{}", description.substr(0, space), indent);
    description.remove_prefix(space + 1);
  }
  return fmt::format("{}{}\n", text, description);
}

std::string entry(const Option& option) {
  std::string name = fmt::format("--{}", option.name);
  if (!option.is_flag()) name += fmt::format(" {}", option.value_name);
  std::string description{option.help};
  if (!option.default_value.empty())
    description += fmt::format(" (default: {})", option.default_value);
  return entry(name, description, option_column);
}

}  // namespace

std::string program_help() {
  constexpr std::size_t column = 14;
  std::string text =
      "A virtual V4L2 camera that converts format, size and colour for each reader.\n\n"
      "Usage: cscam COMMAND [OPTIONS]\n\nCommands:\n";
  for (const Command& command : commands()) text += entry(command.name, command.summary, column);
  return text + "\nOptions:\n" + entry("-h, --help", "Print this help", column) +
         entry("--version", "Print the version", column) +
         "\n`cscam COMMAND --help` and `man cscam` say more.\n";
}

std::string command_help(const Command& command) {
  std::string text = fmt::format("{}.\n\nUsage: cscam {}{}{}\n", command.summary, command.name,
                                 command.usage.empty() ? "" : " ", command.usage);
  if (!command.arguments.empty()) text += "\nArguments:\n";
  for (const Argument& argument : command.arguments)
    text += entry(argument.name, argument.help, option_column);
  std::string_view group;
  for (const Option& option : command.options) {
    if (option.hidden) continue;
    if (option.group != group) text += fmt::format("\n{}:\n", option.group);
    group = option.group;
    text += entry(option);
  }
  for (const std::string_view note : command.notes) text += fmt::format("\n{}\n", note);
  return text;
}

std::string option_list() {
  std::string text;
  for (const Command& command : commands()) {
    text += fmt::format("{}\t\t{}\t\t{}\t\t\t\n", command.name, command.usage, command.summary);
    for (const Option& option : command.options) {
      if (option.hidden) continue;
      text += fmt::format("{}\t--{}\t{}\t{}\t{}\t{}\t{}\t{}\n", command.name, option.name,
                          option.value_name, option.group, option.help, option.default_value,
                          option.details, option.page);
    }
  }
  return text;
}

}  // namespace cscam::cli
