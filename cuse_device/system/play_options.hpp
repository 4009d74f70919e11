// How a source is played. The commands pass this on to cscam-feed.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace cscam {

struct PlayOptions {
  static constexpr std::string_view every_frame_argument = "--every-frame";
  static constexpr std::string_view once_argument = "--once";

  /// The source waits for its readers.
  bool every_frame = false;
  /// The stream ends with the source's last frame.
  bool once = false;

  bool any() const { return every_frame || once; }
  /// Returns arguments for cscam-feed: `others` first, and then these options.
  std::vector<std::string> arguments_after(std::vector<std::string> others) const {
    if (every_frame) others.emplace_back(every_frame_argument);
    if (once) others.emplace_back(once_argument);
    return others;
  }
};

}  // namespace cscam
