#include <doctest/doctest.h>

#include <string>
#include <utility>
#include <vector>

#include "cli/options/command_line.hpp"
#include "cli/options/config.hpp"
#include "cli/options/presentation.hpp"

namespace cscam::cli {
namespace {

using videodev::PresentationOptions;

TEST_CASE("a colour may be spelt as in CSS or in FFmpeg") {
  const std::pair<std::string, std::uint32_t> spellings[] = {{"white", 0xffffff},
                                                             {"DarkSlateGray", 0x2f4f4f},
                                                             {"light grey", 0xd3d3d3},
                                                             {"green", 0x008000},
                                                             {"rebeccapurple", 0x663399},
                                                             {"#F80", 0xff8800},
                                                             {"#f80f", 0xff8800},
                                                             {"fff", 0xffffff},
                                                             {"000", 0},
                                                             {"#00b140", 0x00b140},
                                                             {"#00b140ff", 0x00b140},
                                                             {"0x00B140", 0x00b140},
                                                             {"0x00B140FF", 0x00b140},
                                                             {"123456", 0x123456},
                                                             {"red@1.0", 0xff0000},
                                                             {"0x102030@0xff", 0x102030},
                                                             {"rgb(1, 2, 3)", 0x010203},
                                                             {"RGBA(1,2,3,1)", 0x010203},
                                                             {"rgb(100% 0% 20% / 100%)", 0xff0033},
                                                             {"1,2,3", 0x010203},
                                                             {"hsl(120, 100%, 25%)", 0x008000},
                                                             {"hsl(-90deg 50% 40%)", 0x663399}};
  for (const auto& spelling : spellings) {
    CAPTURE(spelling.first);
    CHECK(videodev::to_number(parse_colour(spelling.first)) == spelling.second);
  }
}

TEST_CASE("what is not an opaque colour is refused, with the cause") {
  for (const char* text : {"", "#", "#12345", "255", "0xgg0000", "rgb(1,2)", "rgb(1,2,300)",
                           "rgb(1,2,3,1,1)", "rgb(nan,0,0)", "rgb(1,2,3", "red@", "red@1@1"})
    CHECK_THROWS_WITH_AS(parse_colour(text), doctest::Contains("is not a colour"), UsageError);
  for (const char* text : {"transparent", "#ffffff00", "white@0.5", "rgba(0,0,0,0)"})
    CHECK_THROWS_WITH_AS(parse_colour(text), doctest::Contains("is not opaque"), UsageError);
  CHECK_THROWS_WITH(parse_colour("whte"), "'whte' is not a colour, but 'white' is");
}

TEST_CASE("fit and background reach a camera from its file, and the feeder from `cscam feed`") {
  const PresentationOptions wanted{pixel::Fit::cover, pixel::Colour{0, 0xb1, 0x40}};
  const auto file = parse_config("fit = Cover\nbackground = #00b140 # green\n", "desk.conf");
  CHECK(resolve_options(file, {}).settings.presentation == wanted);

  const char* const words[] = {"cscam", "feed", "-", "--fit=cover", "--background", "#00b140"};
  const Request request = parse_command_line(std::size(words), words);
  std::vector<std::string> arguments =
      std::get<FeedOptions>(request).presentation.arguments_before({"loop", "--fit=contain"});
  CHECK(PresentationOptions::take_from(arguments) == wanted);
  CHECK(arguments == std::vector<std::string>{"loop", "--fit=contain"});
}

}  // namespace
}  // namespace cscam::cli
