// Two lines of text, as the SPECs of a source and a target.
#include "cscam/pixel/spec.hpp"

#include <algorithm>

#include "fuzz/require.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace cscam::pixel;
  using cscam::test::require;
  const std::string_view text{reinterpret_cast<const char*>(data), size};
  const std::size_t end = std::min(text.find('\n'), size);
  try {
    const FrameFormat source = source_format(parse_spec(text.substr(0, end)));
    for (const FrameFormat& format :
         {source, target_format(parse_spec(text.substr(end)), source)}) {
      const std::string spelled = to_string(format);
      require(source_format(parse_spec(spelled)) == format, "it reads back otherwise: " + spelled);
    }
  } catch (const SpecError& error) {
    const std::string message = error.what();
    const auto is_printable = [](char letter) { return letter >= ' ' && letter <= '~'; };
    require(message.size() < 1000 && std::ranges::all_of(message, is_printable), message);
  }
  return 0;
}
