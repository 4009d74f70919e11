#include "cli/command_line.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <vector>

#include "cli/config.hpp"
#include "cli/serve_options.hpp"
#include "system/number.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

constexpr const char* spec_help =
    "A SPEC has the keys of `v4l2-ctl --set-fmt-video`, and takes common spellings too:\n"
    "  width=1920,height=1080,pixelformat=NV12,colorspace=rec709,quantization=lim-range\n"
    "  1280x720,yuv420p,bt709,full";

void add_camera_options(CLI::App* serve) {
  for (const ServeOption& row : serve_options()) {
    const std::string name = fmt::format("--{}", row.name);
    const std::string help{row.help};
    CLI::Option* const option = row.value_name.empty()
                                    ? serve->add_flag(name, help)
                                    : serve->add_option(name, CLI::callback_t{}, help)
                                          ->type_name(std::string{row.value_name});
    option->group(std::string{row.group})->take_all();
    if (const std::string other = other_spelling(row.name); other != row.name) {
      serve->add_option("--" + other, CLI::callback_t{})->group("")->take_all();
    }
  }
  serve->add_option("SOURCE", CLI::callback_t{}, "The same as --source")->type_name("");
  serve
      ->add_option("--config", CLI::callback_t{},
                   "Read options from lines of `key = value`; those given here win")
      ->type_name("FILE");
}

CLI::App* add_serve(CLI::App& app) {
  CLI::App* const serve = app.add_subcommand("serve", "Run a camera until SIGINT or SIGTERM");
  add_camera_options(serve);
  serve->footer(
      fmt::format("Defaults are in brackets.\n{}\n\nExample:\n"
                  "  sudo cscam serve --source clip.mp4",
                  spec_help));
  return serve;
}

CLI::App* add_run(CLI::App& app) {
  CLI::App* const run =
      app.add_subcommand("run", "Give one command a camera of its own, without root");
  add_camera_options(run);
  run->get_option("--device")
      ->description("Make /dev/videoN to read from and /dev/videoN+1 to write to [0]");
  run->get_option("--user")->description("Who runs the source [you, or the user behind sudo]");
  // A private camera is a FUSE node alone, so the help leaves these out.
  run->get_option("--usb")->group("");
  run->get_option("--node")->group("");
  run->get_option("--userptr")->group("");
  run->get_option("--config")
      ->take_all()
      ->description("Read a camera's options from a file; repeat it for several cameras");
  run->add_flag("--host-cameras")
      ->description("Leave the machine's own cameras visible, and take free numbers");
  run->footer(
      "The command follows `--`; without one, a shell starts. The nodes are in $CSCAM_DEVICE and\n"
      "$CSCAM_INPUT. Defaults are in brackets.\n\nExample:\n"
      "  cscam run --source clip.mp4 -- npx playwright test");
  return run;
}

const std::vector<std::string>& config_files(const CLI::App& command) {
  return command.get_option("--config")->results();
}

ServeOptions options_of(const CLI::App& serve, const std::string* config) {
  std::vector<Setting> settings;
  for (const CLI::Option* given : serve.get_options()) {
    const std::string& key = given->get_single_name();
    const bool positional = given->get_positional();
    const std::string name = positional ? key : "--" + key;
    const ServeOption* const row = find_option(positional ? "source" : key);
    if (!row) continue;
    for (const std::string& value : given->results()) settings.push_back({row, value, name});
  }
  return resolve_options(config ? read_config(*config) : std::vector<Setting>{}, settings);
}

RunOptions run_options_of(const CLI::App& run, std::vector<std::string> command) {
  RunOptions options{.command = std::move(command)};
  if (run.get_option("--host-cameras")->as<bool>())
    options.own_cameras = sandbox::OwnCameras::shown;
  for (const std::string& file : config_files(run))
    options.cameras.push_back(options_of(run, &file));
  if (options.cameras.empty()) options.cameras.push_back(options_of(run, nullptr));
  for (const ServeOptions& camera : options.cameras) {
    if (camera.usb != 0)
      throw UsageError{"--usb: a USB webcam cannot be private; use `cscam serve` for one"};
    if (camera.node == NodeKind::cuse)
      throw UsageError{"--node: a CUSE node cannot be private; use `cscam serve` for one"};
  }
  // As in `cscam run ffplay`.
  const std::vector<std::string>& word = run.get_option("SOURCE")->results();
  if (options.command.empty() && !word.empty() &&
      word[0].find_first_of("/.:%") == std::string::npos && access(word[0].c_str(), F_OK) != 0)
    throw UsageError{fmt::format("there is no source '{}'; a command goes after `--`", word[0])};
  return options;
}

/// Takes what follows `--` in `cscam run` off the words, which are in reverse.
std::vector<std::string> take_command(std::vector<std::string>& words) {
  const auto separator = std::find(words.rbegin(), words.rend(), "--");
  if (separator == words.rend() || words.back() != "run") return {};
  std::vector<std::string> command{std::next(separator), words.rend()};
  words.erase(words.begin(), separator.base());
  return command;
}

CLI::App* add_convert(CLI::App& app, ConvertOptions& options) {
  CLI::App* const convert = app.add_subcommand("convert", "Convert raw frames in a file or a pipe");
  convert->add_option("IN", options.input, "The frames, or - for standard input")
      ->type_name("")
      ->required();
  convert->add_option("OUT", options.output, "The result, or - for standard output")
      ->type_name("")
      ->required();
  convert->add_option("--from", options.from, "What IN holds; labels left out take V4L2's defaults")
      ->type_name("SPEC")
      ->required();
  convert->add_option("--to", options.to, "What to make; whatever is left out stays as it is")
      ->type_name("SPEC");
  const auto set_intent = [&](const std::string& text) {
    if (text != "look" && text != "exact")
      throw CLI::ValidationError{"--intent", "'" + text + "' is not one of look, exact"};
    options.intent = text == "look" ? pixel::Intent::look : pixel::Intent::exact;
  };
  convert
      ->add_option_function<std::string>("--intent", set_intent,
                                         "Keep the look and tone-map HDR, or convert light exactly "
                                         "[exact if --to names a curve or primaries]")
      ->type_name("look|exact");
  const auto set_peak = [&](const std::string& text) {
    options.content.peak = whole_number<unsigned>(text).value_or(0);
    if (options.content.peak < 1 || options.content.peak > pixel::Content::highest_peak) {
      throw CLI::ValidationError{"--peak", "'" + text + "' is not a number from 1 to 10000"};
    }
  };
  convert
      ->add_option_function<std::string>(
          "--peak", set_peak,
          "The brightest light of HDR frames, in cd/m², for tone mapping [1000]")
      ->type_name("N");
  convert->footer(
      fmt::format("{}\n\nExample:\n"
                  "  cscam convert in.yuv out.yuv --from 1280x720,yuv420p,bt709 --to nv12,full",
                  spec_help));
  return convert;
}

CLI::App* add_feed(CLI::App& app, FeedOptions& options) {
  CLI::App* const feed =
      app.add_subcommand("feed", "Play a video, image, URL or other camera into a running camera");
  feed->add_option("SOURCE", options.source,
                   "FILE, FOLDER, URL, DEVICE[,SPEC], or - for standard input")
      ->type_name("")
      ->required();
  feed->add_option("--to", options.node, "The input node [that of the only running camera]")
      ->type_name("NODE")
      ->envname("CSCAM_INPUT");
  feed->add_flag("--once", options.once, "Stop at the end instead of starting again");
  feed->footer("Example:\n  cscam feed clip.mp4 --to /dev/video11");
  return feed;
}

/// In the reverse order that CLI11 wants. `cscam help COMMAND` is `cscam COMMAND --help`.
std::vector<std::string> words_of(int argc, const char* const* argv) {
  std::vector<std::string> words{argv + std::min(argc, 1), argv + argc};
  if (!words.empty() && words.front() == "help") {
    words.erase(words.begin());
    words.emplace_back("--help");
  }
  std::ranges::reverse(words);
  return words;
}

}  // namespace

Request parse_command_line(int argc, const char* const* argv) {
  CLI::App app{"A virtual V4L2 camera that converts format, size and colour for each reader.",
               "cscam"};
  app.set_version_flag("--version", "cscam " CSCAM_VERSION, "Print the version");
  app.set_help_flag("-h,--help", "Print this help");
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(34);
  app.get_formatter()->label("SUBCOMMAND", "COMMAND");
  app.get_formatter()->label("REQUIRED", "(required)");
  app.group("Commands");

  ConvertOptions convert_options;
  FeedOptions feed_options;
  StatusOptions status_options;
  CLI::App* const run = add_run(app);
  CLI::App* const serve = add_serve(app);
  CLI::App* const feed = add_feed(app, feed_options);
  CLI::App* const convert = add_convert(app, convert_options);
  CLI::App* const status = app.add_subcommand("status", "Show cameras, producers and readers");
  status->add_flag("--json", status_options.json, "Print JSON");
  CLI::App* const formats = app.add_subcommand("formats", "List the pixel formats");
  CLI::App* const doctor =
      app.add_subcommand("doctor", "Say what this machine supports, and how to get the rest");
  app.footer("`cscam COMMAND --help` and `man cscam` say more.");

  std::vector<std::string> words = words_of(argc, argv);
  std::vector<std::string> command = take_command(words);
  try {
    app.parse(words);
  } catch (const CLI::CallForHelp&) {
    return PrintText{app.help()};
  } catch (const CLI::CallForVersion& version) {
    return PrintText{fmt::format("{}\n", version.what())};
  } catch (const CLI::ParseError& error) {
    const std::vector<CLI::App*> chosen = app.get_subcommands();
    // CLI11's own message lists these backwards.
    const std::vector<std::string> extras = app.remaining(true);
    const std::string cause =
        dynamic_cast<const CLI::ExtrasError*>(&error)
            ? "not expected: " + listed(extras) + (*run ? " (a command goes after `--`)" : "")
            : error.what();
    throw UsageError{fmt::format("{}; see `cscam {}--help`", cause,
                                 chosen.empty() ? "" : chosen.front()->get_name() + " ")};
  }

  if (*run) return run_options_of(*run, std::move(command));
  if (*serve)
    return options_of(*serve,
                      config_files(*serve).empty() ? nullptr : &config_files(*serve).back());
  if (*feed) return feed_options;
  if (*convert) return convert_options;
  if (*status) return status_options;
  if (*formats) return PrintFormats{};
  if (*doctor) return PrintDiagnosis{};
  throw UsageError{
      "give a command: run, serve, feed, convert, status, formats or doctor; see `cscam --help`"};
}

}  // namespace cscam::cli
