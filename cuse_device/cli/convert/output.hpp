// Where `cscam convert` writes. Failures are thrown as std::runtime_error.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>

#include "system/descriptor.hpp"

namespace cscam::cli {

/// A pipe or a device is written directly. A file is written under another name, and takes its
/// place in `commit`; an exception or a signal before that removes the draft. One at a time.
class FrameOutput {
 public:
  /// "-" is standard output. Refuses the file that `input` reads.
  FrameOutput(const std::string& path, int input);
  FrameOutput(const FrameOutput&) = delete;
  FrameOutput& operator=(const FrameOutput&) = delete;
  ~FrameOutput();

  void write(std::span<const std::uint8_t> bytes);
  void commit();

 private:
  void open_draft(const std::filesystem::path& path);
  [[noreturn]] void fail(int error = errno) const;

  std::string name_;
  Descriptor file_;
  std::filesystem::path destination_;
  /// Empty unless a draft exists.
  std::string draft_;
};

}  // namespace cscam::cli
