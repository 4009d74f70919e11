// The commands that use a running camera's input node: `feed`, `show` and `simulate`.
#include <unistd.h>

#include <stdexcept>
#include <system_error>
#include <vector>

#include "cli/camera_id.hpp"
#include "cli/subcommands.hpp"
#include "client/address.hpp"
#include "client/device.hpp"
#include "node/reservation.hpp"
#include "source/feeder.hpp"
#include "system/programs.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

std::string only_input_node() {
  std::vector<std::string> nodes;
  std::string error_if_none =
      "no camera is running: start one with `cscam serve`, work inside `cscam run`, or give --to "
      "the --id of a private or PipeWire camera";
  for (const unsigned number : node::reserved_numbers()) {
    try {
      const client::Device device{node::device_path(number), client::Direction::output};
      if (device.capable()) nodes.push_back(device.path());
    } catch (const std::system_error& error) {
      if (error.code() == std::errc::permission_denied) error_if_none = error.what();
    }
  }
  if (nodes.size() == 1) return nodes.front();
  if (nodes.empty()) throw std::runtime_error{error_if_none};
  throw std::runtime_error{"several cameras are running; choose with --to among " +
                           join_names(nodes)};
}

std::string input_node(const std::string& chosen) {
  return chosen.empty() ? only_input_node() : resolve_input_node(chosen);
}

/// Whether a path is the input node of a running camera.
bool is_input_node(const std::string& path) {
  try {
    return client::Device{path, client::Direction::output}.capable();
  } catch (const std::system_error&) {
    return false;
  }
}

/// The same as `input_node`, but either node of a camera may be chosen. Its capture node may be
/// unplugged.
std::string node_to_direct(const std::string& chosen) {
  for (const unsigned number : node::reserved_numbers()) {
    if (number != 0 && chosen == node::device_path(number - 1) &&
        is_input_node(node::device_path(number)))
      return node::device_path(number);
  }
  return input_node(chosen);
}

[[noreturn]] void exec_feeder(const FeederOptions& options, std::vector<std::string> words) {
  const std::string feeder = source::feeder_path();
  words = options.presentation.arguments_before(options.source_options.arguments_before(words));
  words.insert(words.begin(), feeder);
  execv(feeder.c_str(), pointers_to(words).data());
  throw_errno("cannot run " + feeder);
}

}  // namespace

void feed(const FeedOptions& options) {
  exec_feeder(options, {options.once ? "once" : "loop", options.source, input_node(options.node)});
}

void show(const ShowOptions& options) {
  const std::string node = node_to_direct(options.node);
  if (client::is_device_address(options.source) &&
      node_to_direct(client::parse_address(options.source).path) == node)
    throw std::runtime_error{"a camera cannot show its own picture"};
  exec_feeder(options, options.play.arguments_after({"show", options.source, node}));
}

void reset(const ResetOptions& options) {
  client::open_input_node(node_to_direct(options.node))
      .call(videodev::VIDIOC_CSCAM_RESET, nullptr, "reset the camera");
}

void simulate(const SimulateOptions& options) {
  videodev::Fault fault = options.fault;
  client::open_input_node(node_to_direct(options.node))
      .call(videodev::VIDIOC_CSCAM_SIMULATE, &fault, "simulate a fault");
}

}  // namespace cscam::cli
