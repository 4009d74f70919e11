#include "cli/command_line.hpp"

#include <fmt/core.h>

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

CLI::App* add_serve(CLI::App& app) {
  CLI::App* const serve = app.add_subcommand("serve", "Run a camera until SIGINT or SIGTERM");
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
  serve->footer(
      fmt::format("Defaults are in brackets.\n{}\n\nExample:\n"
                  "  sudo cscam serve --source clip.mp4",
                  spec_help));
  return serve;
}

ServeOptions options_of(const CLI::App& serve) {
  std::vector<Setting> settings;
  for (const CLI::Option* given : serve.get_options()) {
    const std::string& key = given->get_single_name();
    const bool positional = given->get_positional();
    const std::string name = positional ? key : "--" + key;
    const ServeOption* const row = find_option(positional ? "source" : key);
    if (!row) continue;
    for (const std::string& value : given->results()) settings.push_back({row, value, name});
  }
  const std::vector<std::string>& config = serve.get_option("--config")->results();
  return resolve_options(config.empty() ? std::vector<Setting>{} : read_config(config.back()),
                         settings);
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
  feed->add_option("SOURCE", options.source, "FILE, URL, DEVICE[,SPEC], or - for standard input")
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
  CLI::App* const serve = add_serve(app);
  CLI::App* const feed = add_feed(app, feed_options);
  CLI::App* const convert = add_convert(app, convert_options);
  CLI::App* const status = app.add_subcommand("status", "Show cameras, producers and readers");
  status->add_flag("--json", status_options.json, "Print JSON");
  CLI::App* const formats = app.add_subcommand("formats", "List the pixel formats");
  CLI::App* const doctor =
      app.add_subcommand("doctor", "Say what this machine supports, and how to get the rest");
  app.footer("`cscam COMMAND --help` and `man cscam` say more.");

  try {
    app.parse(words_of(argc, argv));
  } catch (const CLI::CallForHelp&) {
    return PrintText{app.help()};
  } catch (const CLI::CallForVersion& version) {
    return PrintText{fmt::format("{}\n", version.what())};
  } catch (const CLI::ParseError& error) {
    const std::vector<CLI::App*> chosen = app.get_subcommands();
    // CLI11's own message lists these backwards.
    const std::vector<std::string> extras = app.remaining(true);
    const std::string cause = dynamic_cast<const CLI::ExtrasError*>(&error)
                                  ? "not expected: " + listed(extras)
                                  : error.what();
    throw UsageError{fmt::format("{}; see `cscam {}--help`", cause,
                                 chosen.empty() ? "" : chosen.front()->get_name() + " ")};
  }

  if (*serve) return options_of(*serve);
  if (*feed) return feed_options;
  if (*convert) return convert_options;
  if (*status) return status_options;
  if (*formats) return PrintFormats{};
  if (*doctor) return PrintDiagnosis{};
  throw UsageError{
      "give a command: serve, feed, convert, status, formats or doctor; see `cscam --help`"};
}

}  // namespace cscam::cli
