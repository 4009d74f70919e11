#include "source/feeder.hpp"

#include <fmt/format.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <memory>
#include <sstream>
#include <stdexcept>
#include <string_view>

#include "cscam/pixel/spec.hpp"
#include "system/log.hpp"
#include "system/programs.hpp"
#include "system/wakeup.hpp"

namespace cscam::source {
namespace {

using camera::Clock;

constexpr std::chrono::seconds time_limit{60};
/// Enough for a still image, which the feeder limits to 4K at eight bytes a pixel.
constexpr std::size_t output_limit = std::size_t{64} << 20;

/// Thrown when the feeder has refused a certificate, but SourceOptions says that the camera
/// should start anyway.
struct CertificateRefused : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Thrown when the source is not there now, but may come.
struct NotThereYet : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Appends the pipe's available data to `text`. At end of file it sets `pipe.fd` to -1, which
/// poll() ignores.
void collect(pollfd& pipe, std::string& text) {
  std::array<char, 65536> block;
  while (pipe.fd >= 0 && text.size() <= output_limit) {
    const ssize_t count = read(pipe.fd, block.data(), block.size());
    if (count == 0) pipe.fd = -1;
    if (count <= 0) return;
    text.append(block.data(), count);
  }
}

/// The feeder's last message is the one that says why it gave up.
std::string_view last_message(std::string_view errors) {
  if (errors.ends_with('\n')) errors.remove_suffix(1);
  return without_program_name(errors.substr(errors.rfind('\n') + 1));
}

/// Runs the feeder to its end and returns its output. With `standing_by`, the feeder may keep
/// running instead, and is then stored there.
std::string ask_feeder(const std::string& mode, const std::string& source, const Account& account,
                       const SourceOptions& options = {},
                       std::unique_ptr<Child>* standing_by = nullptr) {
  auto feeder =
      std::make_unique<Child>(Command{feeder_path(), options.arguments_before({mode, source}),
                                      feeder_environment(), standing_by != nullptr},
                              account);
  Child& child = *feeder;
  const auto failure = [&](std::string_view cause) {
    return std::runtime_error{cause.ends_with(error_text(EACCES))
                                  ? fmt::format("{} (as user {}; see --user)", cause, account.name)
                                  : std::string{cause}};
  };
  std::string output;
  std::string errors;
  std::array<pollfd, 3> watched{
      {{child.output(), POLLIN}, {child.errors(), POLLIN}, {child.ended(), POLLIN}}};
  const Clock::time_point deadline = Clock::now() + time_limit;
  while (watched[2].revents == 0) {
    if (Clock::now() >= deadline) throw failure(source + ": no answer");
    wait_for(watched, deadline);
    collect(watched[0], output);
    collect(watched[1], errors);
    if (std::max(output.size(), errors.size()) > output_limit)
      throw failure(source + ": too large");
    if (standing_by && output.ends_with(standing_by_line)) {
      *standing_by = std::move(feeder);
      return output;
    }
  }
  if (const auto ending = child.finish()) {
    if (options.start_if_refused &&
        *ending == fmt::format("exit status {}", certificate_refused_status))
      throw CertificateRefused{std::string{last_message(errors)}};
    if (*ending == fmt::format("exit status {}", source_absent_status))
      throw NotThereYet{std::string{last_message(errors)}};
    throw failure(errors.empty() ? fmt::format("{}: the feeder ended with {}", source, *ending)
                                 : std::string{last_message(errors)});
  }
  return output;
}

/// The feeder has read a file that anyone may have written, so its answer is checked.
camera::Placeholder decode_image(const std::string& path, const Account& account,
                                 const SourceOptions& options) {
  // The source's FFmpeg options may hold a password that is not for this server.
  const SourceOptions for_image{.tls = options.tls, .start_if_refused = options.start_if_refused};
  const std::string answer = ask_feeder("still", path, account, for_image);
  const std::string_view spec = std::string_view{answer}.substr(0, answer.find('\n'));
  const bool needs_white = spec.ends_with(needs_white_suffix);
  const pixel::FrameFormat format = pixel::source_format(pixel::parse_spec(
      spec.substr(0, spec.size() - (needs_white ? needs_white_suffix.size() : 0))));
  if (format.pixel_format().compressed || answer.size() != spec.size() + 1 + format.frame_bytes())
    throw std::runtime_error{path + ": the feeder did not give a whole frame"};
  auto frame = std::make_shared<camera::Frame>(format, format.frame_bytes());
  std::copy_n(answer.end() - format.frame_bytes(), format.frame_bytes(), frame->memory().begin());
  camera::Placeholder placeholder{camera::Placeholder::Kind::image, std::move(frame)};
  if (needs_white) placeholder.presentation.background = {255, 255, 255};
  return placeholder;
}

}  // namespace

std::string feeder_path() {
  return helper_path("feed", "cscam-feed");
}

std::string_view without_program_name(std::string_view message) {
  constexpr std::string_view name = "cscam: ";
  return message.substr(message.starts_with(name) ? name.size() : 0);
}

std::vector<std::string> feeder_environment() {
  if (!log::quiet()) return {};
  return {fmt::format("{}=1", log::quiet_variable)};
}

CheckedSource check_source(const std::string& source, const Account& account,
                           const SourceOptions& options) {
  CheckedSource checked;
  if (source.empty()) return checked;
  std::istringstream answer;
  try {
    answer.str(ask_feeder("check", source, account, options, &checked.feeder));
  } catch (const CertificateRefused& refusal) {
    log::warning("{}. Until then the camera shows its placeholder", refusal.what());
  } catch (const NotThereYet& absence) {
    log::warning("{}. The camera shows its placeholder until the source is there", absence.what());
  }
  std::string spec;
  if (!std::getline(answer, spec)) return checked;
  camera::ExpectedFormat expected{pixel::source_format(pixel::parse_spec(spec))};
  if (camera::Interval interval; answer >> interval.numerator >> interval.denominator &&
                                 interval.numerator != 0 && interval.denominator != 0) {
    expected.interval = interval;
  }
  checked.format = expected;
  return checked;
}

std::vector<std::string> missing_decoders(const Account& account) {
  std::istringstream answer{ask_feeder("list", "missing-decoders", account)};
  std::vector<std::string> sentences;
  for (std::string line; std::getline(answer, line);) sentences.push_back(line);
  return sentences;
}

camera::Placeholder load_placeholder(const std::string& choice, const Account& account,
                                     const SourceOptions& options) {
  if (choice == "bars") return {camera::Placeholder::Kind::bars};
  if (choice == "black") return {camera::Placeholder::Kind::black};
  if (choice == "hold") return {camera::Placeholder::Kind::hold};
  try {
    return decode_image(choice, account, options);
  } catch (const CertificateRefused& refusal) {
    log::warning("{}. Until then the placeholder is the colour bars", refusal.what());
    return {camera::Placeholder::Kind::bars};
  } catch (const std::runtime_error& error) {
    throw std::runtime_error{
        fmt::format("the placeholder is not bars, black, hold or an image: {}", error.what())};
  }
}

}  // namespace cscam::source
