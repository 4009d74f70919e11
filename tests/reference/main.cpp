// reference-convert: the reference for tests that are not written in C++. The library's part in it
// is to read the SPECs.
#include <fmt/format.h>

#include <fstream>

#include "cscam/pixel/spec.hpp"
#include "reference/accuracy.hpp"
#include "reference/describe.hpp"
#include "reference/layout.hpp"
#include "reference/reference.hpp"

namespace cscam::reference {
namespace {

constexpr const char* usage = R"(usage:
  reference-convert IN OUT --from SPEC --to SPEC [--check] [--look] [--hlg] [--hflip] [--vflip]
                    [--brightness B] [--contrast C] [--saturation S] [--hue RADIANS]
                    [--cover] [--background RRGGBB] [--transparent] [--sharp]
  reference-convert --make smooth|noise OUT --to SPEC [--seed N]
With --check, OUT is read and held against the accuracy bounds; the status is 1 if it is outside.)";

struct Options {
  std::vector<std::string> files;
  std::string from, to, make;
  Controls controls;
  bool check = false;
  std::uint32_t seed = 1;
};

std::array<int, 3> codes_of(const std::string& hexadecimal) {
  const int all = std::stoi(hexadecimal, nullptr, 16);
  return {all >> 16, all >> 8 & 255, all & 255};
}

Options parse(std::span<char*> arguments) {
  Options options;
  for (std::size_t at = 1; at < arguments.size(); ++at) {
    const std::string word = arguments[at];
    const auto value = [&]() -> std::string {
      if (++at == arguments.size()) throw std::invalid_argument(word + " needs a value");
      return arguments[at];
    };
    // clang-format off
    if (word == "--from") options.from = value();
    else if (word == "--to") options.to = value();
    else if (word == "--make") options.make = value();
    else if (word == "--seed") options.seed = std::stoul(value());
    else if (word == "--brightness") options.controls.brightness = std::stod(value());
    else if (word == "--contrast") options.controls.contrast = std::stod(value());
    else if (word == "--saturation") options.controls.saturation = std::stod(value());
    else if (word == "--hue") options.controls.hue = std::stod(value());
    else if (word == "--hflip") options.controls.flip_horizontal = true;
    else if (word == "--vflip") options.controls.flip_vertical = true;
    else if (word == "--look") options.controls.look = true;
    else if (word == "--hlg") options.controls.hlg = true;
    else if (word == "--cover") options.controls.cover = true;
    else if (word == "--background") options.controls.background = codes_of(value());
    else if (word == "--transparent") options.controls.over_black = true;
    else if (word == "--sharp") options.controls.sharp = true;
    else if (word == "--check") options.check = true;
    else if (word.starts_with("--")) throw std::invalid_argument(usage);
    else options.files.push_back(word);
    // clang-format on
  }
  if (options.files.size() != (options.make.empty() ? 2 : 1)) throw std::invalid_argument(usage);
  return options;
}

std::vector<Bytes> read_frames(const std::string& path, const Format& format) {
  std::ifstream file{path, std::ios::binary};
  std::vector<Bytes> frames;
  for (Bytes frame(frame_bytes(format));
       file.read(reinterpret_cast<char*>(frame.data()), frame.size());) {
    frames.push_back(frame);
  }
  if (frames.empty() || file.gcount() != 0) {
    throw std::runtime_error(
        fmt::format("{} does not hold whole frames of {} bytes", path, frame_bytes(format)));
  }
  return frames;
}

void write_frames(const std::string& path, const std::vector<Bytes>& frames) {
  std::ofstream file{path, std::ios::binary};
  for (const Bytes& frame : frames) {
    file.write(reinterpret_cast<const char*>(frame.data()), frame.size());
  }
  if (!file.flush()) throw std::runtime_error("cannot write " + path);
}

bool check(const Options& options, const Format& source, const Format& target) {
  const std::vector<Bytes> inputs = read_frames(options.files[0], source);
  const std::vector<Bytes> outputs = read_frames(options.files[1], target);
  if (inputs.size() != outputs.size()) {
    fmt::print("{} frames went in and {} came out\n", inputs.size(), outputs.size());
    return false;
  }
  for (std::size_t index = 0; index < inputs.size(); ++index) {
    const Expectation expected{source, inputs[index], target, options.controls};
    const Errors errors = expected.errors_of(outputs[index]);
    const bool within = errors.worst <= expected.bound().worst && errors.has_few_unusual();
    if (within && index + 1 < inputs.size()) continue;
    fmt::print("frame {}: bound {}; {}\n", index, expected.bound().worst, errors.summary());
    return within;
  }
  return false;
}

bool run(const Options& options) {
  const pixel::Spec to = pixel::parse_spec(options.to);
  if (!options.make.empty()) {
    if (options.make != "smooth" && options.make != "noise") throw std::invalid_argument(usage);
    const Pattern pattern = options.make == "smooth" ? Pattern::smooth : Pattern::colours;
    write_frames(options.files[0],
                 {make_frame(describe(pixel::source_format(to)), pattern, options.seed)});
    return true;
  }
  const pixel::FrameFormat from = pixel::source_format(pixel::parse_spec(options.from));
  const Format source = describe(from);
  const Format target = describe(pixel::target_format(to, from));
  if (options.check) return check(options, source, target);
  std::vector<Bytes> frames = read_frames(options.files[0], source);
  for (Bytes& frame : frames) {
    frame = write_samples(target, convert(source, frame, target, options.controls));
  }
  write_frames(options.files[1], frames);
  return true;
}

}  // namespace
}  // namespace cscam::reference

int main(int count, char** arguments) {
  using namespace cscam::reference;
  try {
    return run(parse({arguments, static_cast<std::size_t>(count)})) ? 0 : 1;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 2;
  }
}
