// Sources that are not there at the moment, but may come back.
#pragma once

#include <chrono>
#include <stdexcept>
#include <string>

namespace cscam::feed {

/// A live source has not started yet, or has dropped out. Trying again may help.
struct SourceAbsent : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// From the start of one attempt to open an absent source to the start of the next.
inline constexpr std::chrono::milliseconds retry_interval{500};

/// Logs why the source is absent, unless that was also the last cause. FFmpeg would repeat its own
/// errors at each attempt, so they are not shown until `note_source_present`. These functions keep
/// one state for the process, which only the main thread uses.
void note_source_absent(const std::string& cause);
/// The source has given a frame.
void note_source_present();
/// The daemon has tried the source at start-up, so "404 Not Found" is not from a wrong address.
void note_source_checked();
bool source_is_absent();

/// The exit status for giving up on an absent source. Only the daemon gets one of its own, and it
/// must be set before any other thread starts.
int absence_status();
void set_absence_status(int status);

/// Whether the error that FFmpeg has returned for a network source may go away by itself.
bool means_absence(int error);

}  // namespace cscam::feed
