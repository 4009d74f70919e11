#include <doctest/doctest.h>

#include <sstream>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "cli/options/command_line.hpp"
#include "cli/options/commands.hpp"
#include "cli/options/resolve.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

using Arguments = std::vector<const char*>;

template <class Wanted>
Wanted parse(Arguments arguments) {
  arguments.insert(arguments.begin(), "cscam");
  return std::get<Wanted>(parse_command_line(arguments.size(), arguments.data()));
}

TEST_CASE("each command gets its arguments") {
  const auto convert = parse<ConvertOptions>({"convert", "-", "b", "--from", "x", "--to=y"});
  CHECK(convert.input + convert.output + convert.from + convert.to == "-bxy");
  const auto feed = parse<FeedOptions>({"feed", "--once", "--to", "/dev/video3", "--", "-a.mp4"});
  CHECK(feed.source == "-a.mp4");
  CHECK(feed.node == "/dev/video3");
  CHECK(feed.once);
  CHECK(parse<FeedOptions>({"feed", "status"}).source == "status");
  CHECK(parse<StatusOptions>({"status", "--json"}).json);
  CHECK(parse<PrintText>({"--version"}).text.starts_with("cscam 0."));
}

TEST_CASE("show and simulate get their arguments") {
  const auto show = parse<ShowOptions>({"show", "a.mp4", "--every-frame", "--to", "/dev/video3"});
  CHECK(show.source + show.node == "a.mp4/dev/video3");
  CHECK((show.play.every_frame && !show.play.once));
  CHECK(parse<ResetOptions>({"show", "--reset", "--to", "x"}).node == "x");
  CHECK(parse<SimulateOptions>({"simulate", "Frozen"}).fault == videodev::Fault::frozen);
}

TEST_CASE("a mode's rate may be whole, decimal, a fraction or left out") {
  const auto options =
      parse<ServeOptions>({"serve", "--modes", "64x48@60, 48X64 @ 7.5,64x48@30000/1001,64x48"});
  std::vector<camera::Interval> intervals;
  for (const v4l2::Mode& mode : options.settings.modes) intervals.push_back(mode.interval);
  CHECK((intervals == std::vector<camera::Interval>{{1, 60}, {2, 15}, {1001, 30000}, {1, 30}}));
  CHECK((options.settings.modes[1].size == pixel::Size{48, 64}));
}

TEST_CASE("values reach serve as they were given") {
  const auto options = parse<ServeOptions>(
      {"serve", "--name", "[a, b]", "--source=Take 1,2.mp4", "--placeholder", "HOLD", "--loopback",
       "/dev/video1,640x480", "--loopback", "/dev/video2", "--verbose", "--mode", "666"});
  CHECK(options.settings.name == "[a, b]");
  CHECK(options.source == "Take 1,2.mp4");
  CHECK(options.placeholder == "hold");
  CHECK(options.loopbacks == std::vector<std::string>{"/dev/video1,640x480", "/dev/video2"});
  CHECK(options.verbose);
  CHECK(options.mode == 0666);
  CHECK(!options.device);
}

TEST_CASE("what people would naturally type is understood") {
  const auto options = parse<ServeOptions>(
      {"serve", "clip.mp4", "--device", "/dev/video20", "--default-color", "ycbcr=709"});
  CHECK(options.source == "clip.mp4");
  CHECK(options.device == 20);
  CHECK(options.settings.default_colour.colorimetry.encoding == pixel::Encoding::rec709);
  CHECK(parse<PrintText>({"help"}).text == parse<PrintText>({"--help"}).text);
  CHECK(parse<PrintText>({"help", "feed"}).text == parse<PrintText>({"feed", "--help"}).text);
}

TEST_CASE("the intent perceptual is another name for look") {
  const auto intent = [](const char* name) {
    return parse<ConvertOptions>({"convert", "a", "b", "--from", "x", "--intent", name}).intent;
  };
  CHECK(intent("perceptual") == pixel::Intent::look);
  CHECK(intent("look") == pixel::Intent::look);
  CHECK(intent("exact") == pixel::Intent::exact);
}

TEST_CASE("each command's help shows every option, within 100 columns") {
  for (const Command& command : commands()) {
    std::istringstream help{parse<PrintText>({command.name.data(), "--help"}).text};
    std::string unwrapped;
    for (std::string line; std::getline(help, line);) {
      CHECK(line.size() <= 100);
      unwrapped.append(trimmed(line)).append(" ");
    }
    for (const Option& option : command.options) {
      CAPTURE(option.name);
      CHECK((unwrapped.find(option.help) == unwrapped.npos) == option.hidden);
    }
  }
}

TEST_CASE("a default that the help states is the real one") {
  const ServeOptions real;
  std::vector<Setting> stated;
  for (const ServeOption& option : serve_options()) {
    if (option.name.starts_with("max-") || option.name == "name" || option.name == "placeholder")
      stated.push_back({&option, std::string{option.default_value}, "the help"});
  }
  const ServeOptions options = resolve_options({}, stated);
  const auto facts = [](const ServeOptions& of) {
    const v4l2::Limits& limits = of.settings.limits;
    return std::tuple{limits.size,          limits.stride,         limits.buffers,
                      limits.handles,       limits.client_handles, limits.memory,
                      limits.client_memory, of.settings.name,      of.placeholder};
  };
  CHECK((facts(options) == facts(real)));
}

TEST_CASE("a mistake on the command line is named") {
  const std::pair<Arguments, const char*> mistakes[] = {
      {{}, "give a command"},
      {{"server"}, "'server' is not a command, but `cscam serve` is"},
      {{"stauts"}, "but `cscam status` is"},
      {{"help", "doc"}, "but `cscam doctor` is"},
      {{"--verison"}, "but `cscam --version` is"},
      {{"play"}, "the commands are run, serve, "},
      {{"serve", "--sauce", "x"}, "--sauce is not an option, but --source is; see `cscam serve"},
      {{"run", "--soruce=x", "--", "true"}, "--soruce is not an option, but --source is"},
      {{"run", "-source", "x", "--", "true"}, "-source is not an option, but --source is"},
      {{"run", "--max_size", "9x9"}, "but --max-size is"},
      {{"run", "--frobnicate", "--", "true"}, "--frobnicate is not an option; see"},
      {{"run", "ffplay", "-f", "v4l2"}, "a command goes after `--`"},
      {{"convert", "a", "b", "--form", "x"}, "but --from is"},
      {{"feed"}, "SOURCE is required"},
      {{"feed", "a", "--to", "b", "--to", "c"}, "--to is given twice"},
      {{"show"}, "give a SOURCE, or --reset"},
      {{"show", "a", "--reset"}, "--reset takes no SOURCE"},
      {{"show", "--reset", "--once"}, "--once is for a SOURCE"},
      {{"simulate", "broken"}, "'broken' is not one of normal, unplugged, busy, frozen"},
      {{"serve", "--every-frame", "--exec", "a"}, "--every-frame is for a --source"},
      {{"serve", "--once"}, "--once is for a --source or --exec"},
      {{"serve", "--modes", "720p"}, "--modes: '720p' is not a size"},
      {{"serve", "--modes", "64x48@0.5"}, "'0.5' is not a frame rate from 1 to 240"},
      {{"serve", "--modes", "64x48@30/0"}, "is not a frame rate"},
      {{"serve", "--modes", "64x48@241"}, "is not a frame rate"},
      {{"serve", "--modes", "640x480", "--max-size", "64x48"}, "larger than --max-size"},
      {{"serve", "--modes", "640x480", "--kind", "converter"}, "--modes is for a camera"},
      {{"serve", "--ctrl", "hue"}, "'hue' is not NAME=VALUE"},
      {{"serve", "--ctrl", "hue=red"}, "'red' is not a whole number"},
      {{"serve", "--ctrl", "hue=1,hflip=1"}, "'hflip' is not a control; this device has bright"},
      {{"serve", "--ctrl", "rotate=45"}, "rotate is from 0 to 270 in steps of 90"},
      {{"serve", "--name"}, "--name"},
      {{"serve", "--device", "-1"}, "--device: '-1' is not a number from 0 to 254"},
      {{"serve", "--max-buffers", "1"}, "--max-buffers: '1' is not a number from 2 to 64"},
      {{"serve", "--max-memory", "99999999999"}, "is not a number from 1 to"},
      {{"serve", "--max-size", "640"}, "is not a size from 16x16 to 16384x16384"},
      {{"serve", "--name", "a name that is longer than V4L2 allows"}, "at most 31 bytes"},
      {{"serve", "--formats", "YUYV,YUCK"}, "YUCK"},
      {{"serve", "--input-colour", "width=640"}, "is not made of colorspace"},
      {{"serve", "--loopback", "video20"}, "is not a device's path"},
      {{"serve", "--loopback", "/dev/video20,colour=red"}, "colour"},
      {{"serve", "--source", "-"}, "cscam feed -"},
      {{"serve", "--source", "a", "--exec", "b"}, "--exec: conflicts with --source"},
      {{"serve", "--usb", "2"}, "--usb=2"},
      {{"serve", "a", "--exec", "b"}, "conflicts with"},
      {{"serve", "--source", "a", "--source", "b"}, "--source: is given twice"},
      {{"status", "one", "--two", "three"}, "one, --two, three"},
      {{"convert", "a", "b"}, "--from is required"},
      {{"convert", "a", "b", "--from", "x", "--intent", "nice"},
       "'nice' is not one of look, perceptual, exact"},
      {{"convert", "a", "b", "--from", "x", "--peak", "0"}, "'0' is not a number from 1 to 10000"},
  };
  for (const auto& mistake : mistakes) {
    std::string message = "accepted";
    try {
      parse<ServeOptions>(mistake.first);
    } catch (const UsageError& error) {
      message = error.what();
    }
    CAPTURE(message);
    CHECK(message.find(mistake.second) != message.npos);
  }
}

}  // namespace
}  // namespace cscam::cli
