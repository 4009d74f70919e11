// Any bytes as a config file: they give a camera's options, or a UsageError that names the file.
#include "cli/options/config.hpp"

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "fuzz/require.hpp"

namespace {

namespace cli = cscam::cli;
using cscam::test::require;

/// All that a file says, or why it is refused.
std::string meaning(std::string_view bytes) {
  try {
    const std::vector<cli::Setting> settings = cli::parse_config(bytes, "fuzz.conf");
    const cli::ServeOptions options = cli::resolve_options(settings, {});
    require(options.settings.name.size() <= 31 && options.mode <= 0777, "a value is out of range");
    std::string result;
    for (const cli::Setting& setting : settings) result += setting.origin + setting.value + '\n';
    return result;
  } catch (const cli::UsageError& error) {
    require(std::string_view{error.what()}.starts_with("fuzz.conf:"), error.what());
    return error.what();
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes{reinterpret_cast<const char*>(data), size};
  const std::string plain = meaning(bytes);

  // Saving it again on Windows must change nothing.
  const bool may_be_utf16 = size > 0 && data[0] >= 0xfe;
  if (may_be_utf16 || size > 16384 || bytes.find('\r') != bytes.npos) return 0;
  std::string windows = "\ufeff";
  for (const char byte : bytes) windows += byte == '\n' ? std::string{"\r\n"} : std::string{byte};
  require(meaning(windows) == plain, "on Windows it no longer means: " + plain);
  return 0;
}
