#include "feed/decode/absence.hpp"

#include <algorithm>
#include <cerrno>
#include <cstdlib>
#include <utility>

#include "feed/libav.hpp"
#include "system/log.hpp"
#include "system/source_options.hpp"

namespace cscam::feed {
namespace {

int exit_status_of_absence = EXIT_FAILURE;
std::string last_cause_of_absence;
bool was_ever_present = false;
bool was_checked = false;

}  // namespace

void note_source_absent(const std::string& cause) {
  if (std::exchange(last_cause_of_absence, cause) != cause)
    log::warning("{}{}", cause, waiting_for_source);
  av_log_set_level(AV_LOG_QUIET);
}

void note_source_present() {
  was_ever_present = true;
  last_cause_of_absence.clear();
  av_log_set_level(AV_LOG_INFO);
}

void note_source_checked() {
  was_checked = true;
}

bool source_is_absent() {
  return !last_cause_of_absence.empty();
}

int absence_status() {
  return exit_status_of_absence;
}

void set_absence_status(int status) {
  exit_status_of_absence = status;
}

bool means_absence(int error) {
  // FFmpeg reports a host name that it cannot find as EIO. A camera's name may come and go with it.
  constexpr int passing[] = {AVERROR(ECONNREFUSED), AVERROR(ECONNRESET),      AVERROR(ECONNABORTED),
                             AVERROR(ETIMEDOUT),    AVERROR(EHOSTDOWN),       AVERROR(EHOSTUNREACH),
                             AVERROR(ENETDOWN),     AVERROR(ENETRESET),       AVERROR(ENETUNREACH),
                             AVERROR(ENODEV),       AVERROR(EPIPE),           AVERROR(EIO),
                             AVERROR_UNKNOWN,       AVERROR_HTTP_SERVER_ERROR};
  if (std::ranges::count(passing, error) != 0) return true;
  // Cameras lock an account whose password keeps being wrong.
  if (error == AVERROR_HTTP_UNAUTHORIZED || error == AVERROR_HTTP_FORBIDDEN) return false;
  return was_ever_present || (error == AVERROR_HTTP_NOT_FOUND && was_checked);
}

}  // namespace cscam::feed
