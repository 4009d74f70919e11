#include "feed/output.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <filesystem>
#include <stdexcept>
#include <system_error>
#include <thread>
#include <vector>

#include "cscam/pixel/spec.hpp"

namespace cscam::feed {

std::string find_input_node() {
  std::vector<std::string> nodes;
  std::string trouble = "no camera is running: start one with `cscam serve`";
  std::error_code missing;
  for (const auto& entry : std::filesystem::directory_iterator{"/run/cscam", missing}) {
    if (entry.path().extension() != ".lock") continue;
    try {
      const client::Device device{"/dev" / entry.path().stem(), client::Direction::output};
      if (device.capable()) nodes.push_back(device.path());
    } catch (const std::system_error& error) {
      if (error.code() == std::errc::permission_denied) trouble = error.what();
    }
  }
  std::ranges::sort(nodes);
  if (nodes.size() == 1) return nodes.front();
  if (!nodes.empty()) trouble = "several cameras are running; choose with --to among";
  for (const std::string& node : nodes) trouble += " " + node;
  throw std::runtime_error{trouble};
}

void Output::claim(const pixel::FrameFormat& format) {
  // The kernel tells a FUSE daemon of a close later, so the last producer may seem to linger.
  for (int tries_left = 20;; --tries_left) {
    try {
      device_->set_format(format);
      return;
    } catch (const std::system_error& error) {
      if (error.code() != std::errc::device_or_resource_busy) throw;
      if (tries_left == 0) throw std::runtime_error{path_ + " already has a producer"};
    }
    std::this_thread::sleep_for(std::chrono::milliseconds{25});
  }
}

std::optional<pixel::Size> Output::start(const pixel::FrameFormat& format,
                                         std::optional<v4l2_fract> interval) {
  device_.emplace(path_, client::Direction::output);
  if (!device_->capable())
    throw std::runtime_error{path_ + " takes no frames: a camera's input node is the next one"};
  claim(format);
  const std::optional<pixel::FrameFormat> taken = device_->format();
  if (taken && &taken->pixel_format() == &format.pixel_format()) {
    const pixel::Size size = taken->size();
    if (size.width < format.size().width || size.height < format.size().height) return size;
    if (size == format.size() && taken->strides() == format.strides()) {
      if (interval) device_->set_interval(*interval);
      return std::nullopt;
    }
  }
  throw std::runtime_error{fmt::format("{} does not take {}", path_, pixel::to_string(format))};
}

}  // namespace cscam::feed
