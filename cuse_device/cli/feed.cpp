// `cscam feed`.
#include <unistd.h>

#include <stdexcept>
#include <system_error>
#include <vector>

#include "cli/subcommands.hpp"
#include "client/device.hpp"
#include "node/reservation.hpp"
#include "source/feeder.hpp"
#include "system/text.hpp"

namespace cscam::cli {
namespace {

std::string only_input_node() {
  std::vector<std::string> nodes;
  std::string error_if_none = "no camera is running: start one with `cscam serve`";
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

}  // namespace

void feed(const FeedOptions& options) {
  const std::string feeder = source::feeder_path();
  const std::string node = options.node.empty() ? only_input_node() : options.node;
  std::vector<std::string> words = options.source_options.arguments_before(
      {options.once ? "once" : "loop", options.source, node});
  words = options.presentation.arguments_before(words);
  words.insert(words.begin(), feeder);
  execv(feeder.c_str(), source::pointers_to(words).data());
  throw_errno("cannot run " + feeder);
}

}  // namespace cscam::cli
