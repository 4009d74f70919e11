// `cscam status`.
#include <fcntl.h>
#include <sys/ioctl.h>

#include <algorithm>
#include <cstdio>
#include <cstring>
#include <optional>
#include <string>
#include <vector>

#include "cli/subcommands.hpp"
#include "node/reservation.hpp"
#include "system/descriptor.hpp"
#include "system/log.hpp"
#include "v4l2/core/report.hpp"

namespace cscam::cli {
namespace {

/// Returns nothing for a node whose daemon has died, for one that the user may not open, and for an
/// input node unless its camera is unplugged.
std::optional<std::string> fetch_report(const std::string& path) {
  const Descriptor node{open(path.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC)};
  if (!node && errno == EMFILE)
    log::warning("cannot read the status of {}: it has too many open handles", path);
  // Another driver may have got a killed daemon's number, and must not be sent our private ioctl.
  v4l2_capability capability{};
  if (!node || ioctl(node.get(), VIDIOC_QUERYCAP, &capability) != 0) return std::nullopt;
  // The second name is that of an input node under --like-v4l2loopback.
  if (std::memcmp(capability.driver, "cscam", sizeof "cscam") != 0 &&
      std::memcmp(capability.driver, "v4l2 loopback", sizeof "v4l2 loopback") != 0) {
    return std::nullopt;
  }
  std::string report;
  v4l2::ReportPiece piece{};
  do {
    piece.offset = report.size();
    if (ioctl(node.get(), v4l2::VIDIOC_CSCAM_REPORT, &piece) != 0) return std::nullopt;
    report.append(piece.text, std::min<std::size_t>(sizeof piece.text, piece.total - piece.offset));
  } while (report.size() < piece.total);
  return report;
}

}  // namespace

void print_status(bool json) {
  std::vector<std::string> reports;
  for (const unsigned number : node::reserved_numbers()) {
    if (auto report = fetch_report(node::device_path(number)))
      reports.push_back(std::move(*report));
  }
  if (json) {
    std::puts(v4l2::join_reports(reports).c_str());
    return;
  }
  if (reports.empty()) {
    std::puts("No camera that you may open is running.");
    std::fflush(stdout);
    log::info(
        "this list leaves out the cameras of other runs, and those that are only in PipeWire");
  }
  for (const std::string& report : reports) {
    for (const std::string& line : v4l2::describe_report(report)) std::puts(line.c_str());
  }
}

}  // namespace cscam::cli
