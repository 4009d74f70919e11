#include "cli/options/command_line.hpp"

#include <fmt/format.h>
#include <unistd.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <cstdlib>
#include <vector>

#include "cli/options/commands.hpp"
#include "cli/options/config.hpp"
#include "cli/options/resolve.hpp"
#include "cli/options/spelling.hpp"
#include "system/number.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

using Words = std::vector<std::string>;

std::string dashed(std::string_view name) {
  return fmt::format("--{}", name);
}

/// The words after a command's name, sorted into its options and arguments.
class ParsedWords {
 public:
  /// Throws UsageError.
  ParsedWords(const Command& command, Words words) : command_(command) {
    if (command.name == "run") take_program(words);
    describe_to_parser();
    // CLI11 expects the words in reverse order.
    std::ranges::reverse(words);
    try {
      parser_.parse(words);
    } catch (const CLI::CallForHelp&) {
      wants_help_ = true;
      return;
    } catch (const CLI::ParseError& error) {
      refuse(error.what());
    }
    refuse_unknown_words();
    refuse_missing_words();
  }

  bool wants_help() const { return wants_help_; }
  /// What follows `--` in `cscam run`.
  const Words& program() const { return program_; }

  /// `name` is an argument's, or an option's with its dashes.
  const Words& all(const std::string& name) const { return parser_.get_option(name)->results(); }
  /// Empty if it was not given. Throws UsageError if it was given twice.
  std::optional<std::string> one(const std::string& name) const {
    const Words& values = all(name);
    if (values.size() > 1) refuse(name + " is given twice");
    return values.empty() ? std::nullopt : std::optional{values.front()};
  }
  bool flag(const std::string& name) const {
    bool value = false;
    const Words& values = all(name);
    if (!values.empty() && !CLI::detail::lexical_cast(values.back(), value))
      refuse(fmt::format("{}: '{}' is not true or false", name, values.back()));
    return value;
  }

  /// The camera options that were given, in the order of their table.
  std::vector<Setting> camera_settings() const {
    std::vector<Setting> settings;
    for (const CLI::Option* given : parser_.get_options()) {
      const std::string& key = given->get_single_name();
      const bool positional = given->get_positional();
      const ServeOption* const row = find_option(positional ? "source" : key);
      if (!row) continue;
      for (const std::string& value : given->results())
        settings.push_back({row, value, positional ? key : dashed(key)});
    }
    return settings;
  }

  [[noreturn]] void refuse(std::string_view cause) const {
    throw UsageError{fmt::format("{}; see `cscam {} --help`", cause, command_.name)};
  }

 private:
  void take_program(Words& words) {
    const auto separator = std::ranges::find(words, "--");
    if (separator != words.end()) program_.assign(std::next(separator), words.end());
    words.erase(separator, words.end());
  }

  void describe_to_parser() {
    parser_.allow_extras();
    for (const Option& option : command_.options) {
      Words spellings{std::string{option.name}};
      if (std::string other = other_spelling(option.name); other != option.name)
        spellings.push_back(std::move(other));
      for (const std::string& spelling : spellings) {
        CLI::Option* const added = option.is_flag()
                                       ? parser_.add_flag(dashed(spelling))
                                       : parser_.add_option(dashed(spelling), CLI::callback_t{});
        added->take_all();
      }
    }
    for (const Argument& argument : command_.arguments)
      parser_.add_option(std::string{argument.name}, CLI::callback_t{});
  }

  void refuse_unknown_words() const {
    Words unknown = parser_.remaining();
    std::erase(unknown, "--");
    if (unknown.empty()) return;

    const std::string& first = unknown.front();
    const bool is_option = first.size() > 1 && first.starts_with('-');
    if (is_option) {
      std::vector<std::string_view> names{"help"};
      for (const Option& option : command_.options) {
        if (!option.hidden) names.push_back(option.name);
      }
      const std::string typed = first.substr(0, first.find('='));
      const std::string bare = typed.substr(std::min(typed.find_first_not_of('-'), typed.size()));
      if (const auto meant = nearest_name(bare, names))
        refuse(fmt::format("{} is not an option, but --{} is", typed, *meant));
    }
    const bool may_be_program = command_.name == "run" && program_.empty();
    if (is_option && !may_be_program)
      refuse(first.substr(0, first.find('=')) + " is not an option");
    refuse(fmt::format("not expected: {}{}", join_names(unknown),
                       may_be_program ? " (a command goes after `--`)" : ""));
  }

  void refuse_missing_words() const {
    for (const Argument& argument : command_.arguments) {
      if (argument.required && all(std::string{argument.name}).empty())
        refuse(fmt::format("{} is required", argument.name));
    }
    for (const Option& option : command_.options) {
      if (option.required && all(dashed(option.name)).empty())
        refuse(fmt::format("--{} is required", option.name));
    }
  }

  const Command& command_;
  CLI::App parser_;
  Words program_;
  bool wants_help_ = false;
};

/// An --id on the command line names only the first of several cameras.
ServeOptions camera_options(const ParsedWords& words, const std::optional<std::string>& config,
                            bool is_first = true) {
  std::vector<Setting> given = words.camera_settings();
  if (!is_first)
    std::erase_if(given, [](const Setting& each) { return each.option->name == "id"; });
  return resolve_options(config ? read_config(*config) : std::vector<Setting>{}, given);
}

/// `--usb` alone is a flag, so a number after it would be taken for the source.
void refuse_count_after_usb(const Words& typed, const ParsedWords& words) {
  const auto usb = std::ranges::adjacent_find(typed, [](const auto& word, const auto& next) {
    return word == "--usb" && parse_unsigned<std::uint32_t>(next) &&
           access(next.c_str(), F_OK) != 0;
  });
  if (usb != typed.end()) words.refuse(fmt::format("--usb: write its count as --usb={}", usb[1]));
}

RunOptions run_options(const ParsedWords& words) {
  RunOptions options{.command = words.program()};
  if (words.flag("--host-cameras")) options.host_cameras = sandbox::HostCameras::shown;
  for (const std::string& file : words.all("--config"))
    options.cameras.push_back(camera_options(words, file, options.cameras.empty()));
  if (options.cameras.empty()) options.cameras.push_back(camera_options(words, std::nullopt));
  for (const ServeOptions& camera : options.cameras) {
    if (camera.usb != 0)
      throw UsageError{"--usb: a USB webcam cannot be private; use `cscam serve` for one"};
    if (camera.node == NodeKind::cuse)
      throw UsageError{"--node: a CUSE node cannot be private; use `cscam serve` for one"};
  }
  // Catches `cscam run ffplay`, where a command was given without `--`.
  const std::optional<std::string> source = words.one("SOURCE");
  if (options.command.empty() && source && source->find_first_of("/.:%") == std::string::npos &&
      access(source->c_str(), F_OK) != 0)
    throw UsageError{fmt::format("there is no source '{}'; a command goes after `--`", *source)};
  return options;
}

SourceOptions source_options(const ParsedWords& words) {
  SourceOptions options{.tls = {.ca_file = words.one("--tls-ca-file").value_or(""),
                                .verify = !words.flag("--tls-no-verify")}};
  try {
    for (const std::string& option : words.all("--source-option"))
      options.add_ffmpeg_option(option);
  } catch (const std::runtime_error& error) {
    words.refuse(fmt::format("--source-option: {}", error.what()));
  }
  return options;
}

videodev::PresentationOptions presentation_options(const ParsedWords& words) {
  std::vector<Setting> settings = words.camera_settings();
  std::erase_if(settings, [](const Setting& setting) {
    return setting.option->name != "fit" && setting.option->name != "background";
  });
  return resolve_options({}, settings).settings.presentation;
}

std::string chosen_node(const ParsedWords& words) {
  const char* const input_of_run = secure_getenv("CSCAM_INPUT");
  return words.one("--to").value_or(input_of_run ? input_of_run : "");
}

FeederOptions feeder_options(const ParsedWords& words) {
  return {.source = words.all("SOURCE").front(),
          .node = chosen_node(words),
          .source_options = source_options(words),
          .presentation = presentation_options(words)};
}

Request show_request(const Command& command, const ParsedWords& words) {
  const std::optional<std::string> source = words.one("SOURCE");
  if (!words.flag("--reset")) {
    if (!source) words.refuse("give a SOURCE, or --reset");
    return ShowOptions{feeder_options(words),
                       {.every_frame = words.flag("--every-frame"), .once = words.flag("--once")}};
  }
  if (source) words.refuse("--reset takes no SOURCE");
  for (const Option& option : command.options) {
    if (option.name != "reset" && option.name != "to" && !words.all(dashed(option.name)).empty())
      words.refuse(fmt::format("--{} is for a SOURCE, and not for --reset", option.name));
  }
  return ResetOptions{.node = chosen_node(words)};
}

SimulateOptions simulate_options(const ParsedWords& words) {
  using videodev::fault_names;
  const std::string& state = words.all("STATE").front();
  const auto* const found = std::ranges::find(fault_names, lower_case(state));
  if (found == fault_names.end())
    words.refuse(fmt::format("'{}' is not one of {}", state, join_names(fault_names)));
  return {.fault = static_cast<videodev::Fault>(found - fault_names.begin()),
          .node = chosen_node(words)};
}

ConvertOptions convert_options(const ParsedWords& words) {
  ConvertOptions options{.input = words.all("IN").front(),
                         .output = words.all("OUT").front(),
                         .from = words.one("--from").value_or(""),
                         .to = words.one("--to").value_or("")};
  if (const auto intent = words.one("--intent")) {
    if (intent == "look" || intent == "perceptual") {
      options.intent = pixel::Intent::look;
    } else if (intent == "exact") {
      options.intent = pixel::Intent::exact;
    } else {
      words.refuse(fmt::format("--intent: '{}' is not one of look, perceptual, exact", *intent));
    }
  }
  if (const auto peak = words.one("--peak")) {
    options.content.peak = parse_unsigned<unsigned>(*peak).value_or(0);
    if (options.content.peak < 1 || options.content.peak > pixel::Content::highest_peak)
      words.refuse(fmt::format("--peak: '{}' is not a number from 1 to 10000", *peak));
  }
  return options;
}

const Command& find_command(const std::string& word) {
  const auto found = std::ranges::find(commands(), word, &Command::name);
  if (found != commands().end()) return *found;

  std::vector<std::string_view> names;
  for (const Command& command : commands()) names.push_back(command.name);
  const std::string choices = join_names(names);
  names.insert(names.end(), {"--help", "--version"});
  if (const auto meant = nearest_name(word, names)) {
    throw UsageError{
        fmt::format("'{}' is not a command, but `cscam {}` is; see `cscam --help`", word, *meant)};
  }
  throw UsageError{
      fmt::format("'{}' is not a command; the commands are {}; see `cscam --help`", word, choices)};
}

}  // namespace

Request parse_command_line(int argc, const char* const* argv) {
  if (argc < 2) {
    throw UsageError{fmt::format("give a command: {}; see `cscam --help`",
                                 join_names(commands(), &Command::name))};
  }
  const std::string first = argv[1];
  const Words rest{argv + 2, argv + argc};
  if (first == "--version") return PrintText{"cscam " CSCAM_VERSION "\n"};
  if (first == "--list-options") return PrintText{option_list()};
  if (first == "help" || first == "--help" || first == "-h") {
    const bool names_command = !rest.empty() && !rest.front().starts_with('-');
    return PrintText{names_command ? command_help(find_command(rest.front())) : program_help()};
  }

  const Command& command = find_command(first);
  const ParsedWords words{command, rest};
  if (words.wants_help()) return PrintText{command_help(command)};
  if (command.name == "run") return run_options(words);
  if (command.name == "serve") {
    refuse_count_after_usb(rest, words);
    return camera_options(words, words.one("--config"));
  }
  if (command.name == "feed") return FeedOptions{feeder_options(words), words.flag("--once")};
  if (command.name == "show") return show_request(command, words);
  if (command.name == "simulate") return simulate_options(words);
  if (command.name == "convert") return convert_options(words);
  if (command.name == "status") return StatusOptions{.json = words.flag("--json")};
  if (command.name == "formats") return PrintFormats{};
  return PrintDiagnosis{};
}

}  // namespace cscam::cli
