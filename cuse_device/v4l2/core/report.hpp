// A camera's status. It travels as JSON through a private ioctl of the capture node, so that only
// those who may open the camera can see it. While that node is unplugged, the input node answers.
#pragma once

#include <linux/videodev2.h>

#include <cstdint>
#include <string>
#include <vector>

namespace cscam::v4l2 {

class Handle;

/// The argument of VIDIOC_CSCAM_REPORT. Asking for offset 0 takes a new snapshot.
struct ReportPiece {
  std::uint32_t offset;
  std::uint32_t total;
  char text[4088];
};

inline constexpr std::uint32_t VIDIOC_CSCAM_REPORT = _IOWR('V', BASE_VIDIOC_PRIVATE, ReportPiece);

/// A JSON object. Call it with the device's mutex held.
std::string make_report(const Handle& asker);

/// Turns a report into lines of text that are safe to print. Throws if it is not a report.
std::vector<std::string> describe_report(const std::string& report);

/// A JSON document that lists the reports of several cameras.
std::string join_reports(const std::vector<std::string>& reports);

}  // namespace cscam::v4l2
