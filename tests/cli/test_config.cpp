#include <doctest/doctest.h>

#include <string>
#include <vector>

#include "cli/options/command_line.hpp"
#include "cli/options/config.hpp"

namespace cscam::cli {
namespace {

using namespace std::string_literals;

ServeOptions from_text(const std::string& text) {
  return resolve_options(parse_config(text, "desk.conf"), {});
}

ServeOptions from_sample(std::vector<const char*> arguments = {}) {
  arguments.insert(arguments.begin(), {"cscam", "serve", "--config", VERSION_1_SAMPLE});
  return std::get<ServeOptions>(parse_command_line(arguments.size(), arguments.data()));
}

std::string refusal_of(const std::string& text) {
  try {
    from_text(text);
  } catch (const UsageError& error) {
    return error.what();
  }
  return "accepted";
}

TEST_CASE("a config file of version 1 keeps its meaning") {
  const ServeOptions options = from_sample();
  CHECK(options.device == 20);
  CHECK(options.node == NodeKind::fuse);
  CHECK(options.userptr);
  CHECK(options.loopbacks ==
        std::vector{"/dev/video30"s, "/dev/video31,width=640,height=480,pixelformat=NV12"s});
  CHECK(options.group == "staff");
  CHECK(options.mode == 0640);
  CHECK(options.source == "http://127.0.0.1:8080/a,b.mp4?x=1#t=2");
  CHECK(options.user == "games");
  CHECK(options.placeholder == "/srv/be right back #1.png");
  CHECK(!options.verbose);

  const v4l2::Settings& settings = options.settings;
  CHECK(settings.name == "Büro # 2");
  CHECK(settings.planes == v4l2::Planes::multi);
  CHECK(settings.formats == std::vector{pixel::find_format(pixel::fourcc("YUYV")),
                                        pixel::find_format(pixel::fourcc("NV12"))});
  CHECK(settings.input_colour.colorimetry.colorspace == pixel::Colorspace::rec709);
  CHECK(settings.input_colour.colorimetry.quantization == pixel::Quantization::full);
  CHECK(settings.default_colour_from_source);
  CHECK(settings.implicit_csc);
  CHECK(settings.limits.size == pixel::Size{1920, 1080});
  CHECK(settings.limits.stride == 16384);
  CHECK(settings.limits.buffers == 8);
  CHECK(settings.limits.handles == 64);
  CHECK(settings.limits.client_handles == 4);
  CHECK(settings.limits.memory == 512 << 20);
  CHECK(settings.limits.client_memory == 128 << 20);
}

TEST_CASE("the command line overrides the file, and leaves the rest of it") {
  const ServeOptions options = from_sample(
      {"--device", "4", "--exec", "true", "--loopback", "/dev/video7", "--userptr=false"});
  CHECK(options.device == 4);
  CHECK(options.exec == "true");
  CHECK(options.source.empty());
  CHECK(options.loopbacks == std::vector{"/dev/video7"s});
  CHECK(!options.userptr);
  CHECK(options.group == "staff");
}

TEST_CASE("only a URL from the file lets the camera start with a refused certificate") {
  CHECK(from_sample().source_options.start_if_refused);
  CHECK(!from_sample({"--source", "https://host/a"}).source_options.start_if_refused);
}

TEST_CASE("however a config file was saved, it gives the same camera") {
  const auto utf16 = [](bool big_endian) {
    std::string bytes;
    for (const char16_t unit :
         std::u16string{u"\ufeffname=Café\r\nnode=cuse\r\nmax-buffers=4\r\n"}) {
      bytes += static_cast<char>(big_endian ? unit >> 8 : unit);
      bytes += static_cast<char>(big_endian ? unit : unit >> 8);
    }
    return bytes;
  };
  for (const std::string& text : {
           "\ufeffname=Café\nnode=cuse\nmax-buffers=4"s,
           "name=Café\r\nnode=cuse\r\n\r\nmax-buffers=4\r\n"s,
           "name=Café\rnode=cuse\rmax-buffers=4\r"s,
           "  name \t=  Café \n\tnode\u00a0=\u00a0cuse\u00a0\n \n max-buffers = 4 \n"s,
           "NAME=Café\nNode=CUSE\n--Max_Buffers=4\n"s,
           "# caf\xe9\nname='Café' # it's\nnode=\"cuse\"\nmax-buffers=4 #\n"s,
           utf16(false),
           utf16(true),
       }) {
    CAPTURE(text);
    const ServeOptions options = from_text(text);
    CHECK(options.settings.name == "Café");
    CHECK(options.node == NodeKind::cuse);
    CHECK(options.settings.limits.buffers == 4);
  }
}

TEST_CASE("a command in a config file stays as written") {
  for (const char* command :
       {R"("/opt/my tool" "$CSCAM_INPUT")", "a -vf 'text=x # y',scale=2:2 | b; c", "[ -e x ] && y"})
    CHECK(from_text("exec = "s + command).exec == command);
  CHECK(from_text(R"(exec = "printf 'a\n\\'")").exec == R"(printf 'a\n\\')");
  CHECK(from_text("exec = `which tool`").exec == "`which tool`");
}

TEST_CASE("a mistake in a config file names the file, the line and the valid choices") {
  const std::pair<std::string, std::string> mistakes[] = {
      {"\r\n# c\r\nnode = muse", "desk.conf:3: node: 'muse' is not one of auto, cuse, fuse"},
      {"devise = 3", "desk.conf:1: 'devise' is not a key, but 'device' is"},
      {"zoom = 3", "desk.conf:1: 'zoom' is not a key; the keys are version, device, name, "},
      {"device 3", "desk.conf:1: 'device 3' is not `key = value`"},
      {"x", "desk.conf:1: 'x' is not `key = value`"},
      {"name", "desk.conf:1: name: needs a value: TEXT"},
      {"verbose =", "desk.conf:1: verbose: needs a value: true or false"},
      {"mode = 0688", "desk.conf:1: mode: '0688' is not an octal mode"},
      {"\ninput-colour = xfer=hlg", "desk.conf:2: input-colour: "},
      {"device=1\ndevice=3", "desk.conf:2: device: conflicts with desk.conf:1: device"},
      {"source=a\nexec=b", "desk.conf:2: exec: conflicts with desk.conf:1: source"},
      {"[serve]", "desk.conf:1: a config file has no [sections]"},
      {"version = 2", "desk.conf:1: this cscam reads only `version = 1`"},
      {"\nname = caf\xe9", "desk.conf:2: this is not UTF-8"},
      {"n\0a\0m\0e\0"s, "desk.conf:1: this is not UTF-8"},
      {"\xff\xfen", "desk.conf: this is broken UTF-16"},
      {std::string(70000, '\n'), "desk.conf: a config file has at most 65536 bytes"},
  };
  for (const auto& mistake : mistakes)
    CHECK(refusal_of(mistake.first).substr(0, mistake.second.size()) == mistake.second);
  CHECK_THROWS_WITH_AS(read_config("/nowhere.conf"),
                       "cannot read /nowhere.conf: No such file or directory", UsageError);
  CHECK_THROWS_WITH_AS(read_config("/"), "cannot read /: Is a directory", UsageError);
}

}  // namespace
}  // namespace cscam::cli
