// Where `cscam convert` writes. Failures are thrown as std::runtime_error.
#pragma once

#include <cstdint>
#include <filesystem>
#include <span>
#include <string>

#include "system/descriptor.hpp"

namespace cscam::cli {

/// Writes frames directly to a pipe or a device. A regular file is written under a temporary name,
/// and `commit` renames it; an exception or a signal before that removes the temporary file.
/// `convert` owns the only instance, since the signal handler knows only one file.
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
  void open_temporary(const std::filesystem::path& path);
  [[noreturn]] void fail(int error = errno) const;

  std::string name_;
  Descriptor file_;
  std::filesystem::path destination_;
  /// The temporary file's path, or empty if there is none.
  std::string temporary_;
};

}  // namespace cscam::cli
