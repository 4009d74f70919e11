#include "bridge/usb/ports.hpp"

#include <pthread.h>
#include <sys/socket.h>

#include <algorithm>
#include <cstdlib>
#include <stdexcept>
#include <utility>

#include "bridge/usb/modules.hpp"
#include "bridge/usb/webcam.hpp"
#include "system/log.hpp"
#include "system/number.hpp"

namespace cscam::bridge {
namespace {

constexpr std::chrono::seconds removal_timeout{3};
/// The USB core gives up on a control transfer after 5 s.
constexpr std::chrono::seconds enumeration_timeout{10};

/// Reaching the real limit takes days of streaming, so tests set a lower one.
CounterLimits chosen_limits() {
  const char* const text = secure_getenv("CSCAM_USB_COUNTER_LIMIT");
  const auto limit = parse_unsigned<std::uint32_t>(text ? text : "");
  return limit ? CounterLimits{*limit} : CounterLimits{};
}

}  // namespace

UsbConnection::UsbConnection(camera::Camera& camera, const UsbWebcamCaps& caps,
                             vhci::Attachment attachment, CounterLimits limits,
                             std::function<void()> on_end)
    : attachment_(std::move(attachment)),
      thread_([this, &camera, &caps, limits,
               notify_end = std::move(on_end)](const std::stop_token& stop) {
        pthread_setname_np(pthread_self(), "usb");
        const auto hang_up = [this] { shutdown(attachment_.socket.get(), SHUT_RDWR); };
        const std::stop_callback on_stop{stop, hang_up};
        try {
          disconnect_.counter =
              serve_usb(attachment_.socket, camera, caps, port().hub.speed, limits);
        } catch (const std::exception& error) {
          disconnect_.reason = error.what();
        }
        hang_up();
        ended_ = true;
        notify_end();
      }) {}

std::optional<UsbConnection::Disconnect> UsbConnection::why_disconnected() const {
  if (!ended_) return std::nullopt;
  return disconnect_;
}

UsbPorts::UsbPorts(camera::Camera& camera, std::span<const UsbWebcamCaps> all_caps,
                   std::function<void()> wake)
    : camera_(camera), wake_(std::move(wake)), counters_(chosen_limits()) {
  for (const UsbWebcamCaps& caps : all_caps) webcams_.emplace_back(caps);
}

std::optional<UsbPorts::Clock::time_point> UsbPorts::keep_plugged(const std::stop_token& stop) {
  for (Webcam& webcam : webcams_) {
    const auto disconnect =
        webcam.connection ? webcam.connection->why_disconnected() : std::nullopt;
    if (disconnect) handle_disconnect(webcam, *disconnect);
  }
  for (Webcam& webcam : webcams_) {
    if (webcam.due && *webcam.due <= Clock::now()) try_to_plug(webcam, stop);
  }
  std::optional<Clock::time_point> next;
  for (const Webcam& webcam : webcams_) {
    if (webcam.due) next = std::min(*webcam.due, next.value_or(*webcam.due));
  }
  return next;
}

void UsbPorts::handle_disconnect(Webcam& webcam, const UsbConnection::Disconnect& disconnect) {
  if (disconnect.counter && webcam.connection)
    counters_.record(webcam.connection->port().hub, *disconnect.counter);
  unplug([&](const Webcam& each) { return &each == &webcam; });
  if (disconnect.counter) {
    log::info("usb: \"{}\" is replugged, since vhci-hcd has counted {} transfers on its hub",
              webcam.caps.name, *disconnect.counter);
    return;
  }
  const Clock::time_point now = Clock::now();
  const Clock::duration delay = webcam.backoff.after_run_of(now - webcam.plugged_at.value_or(now));
  webcam.due = now + delay;
  log::warning("usb: \"{}\" is unplugged: {}; it will be plugged in again in {:g} s",
               webcam.caps.name, disconnect.reason, std::chrono::duration<double>{delay}.count());
}

void UsbPorts::try_to_plug(Webcam& webcam, const std::stop_token& stop) {
  webcam.due.reset();
  try {
    load_usb_modules(stop);
    attach(webcam);
    webcam.plugged_at = Clock::now();
    webcam.last_error.clear();
  } catch (const std::exception& error) {
    if (std::exchange(webcam.last_error, error.what()) != error.what())
      log::warning("usb: \"{}\" is not plugged in: {}", webcam.caps.name, error.what());
    // By the next try, someone else may have restarted a controller.
    counters_.forget_all();
    if (webcam.plugged_at) webcam.due = Clock::now() + webcam.backoff.after_run_of({});
  }
}

HubCounters::Choice UsbPorts::choose_ports() {
  std::set<unsigned> own;
  for (const Webcam& webcam : webcams_) {
    if (webcam.connection) own.insert(webcam.connection->port().number);
  }
  std::vector<vhci::Port> ports = vhci::list_ports();
  std::erase_if(unsafe_until_, [](const auto& entry) { return entry.second < Clock::now(); });
  std::erase_if(ports, [this](const vhci::Port& port) {
    return !port.occupied && unsafe_until_.contains(port.number);
  });
  return counters_.choose(ports, own);
}

void UsbPorts::attach(Webcam& webcam) {
  vhci::bind_first_controller();
  HubCounters::Choice choice = choose_ports();
  if (choice.restart_first_controller) {
    unplug([](const Webcam& each) { return each.connection->port().hub.controller == 0; });
    log::info("usb: restarting vhci-hcd's first controller, to reset its count of transfers");
    vhci::restart_first_controller();
    counters_.forget_first_controller();
    choice = choose_ports();
  }
  for (const vhci::Port& port : choice.ports) {
    if (std::optional<vhci::Attachment> attachment = vhci::attach(port)) {
      webcam.connection.emplace(camera_, webcam.caps, std::move(*attachment), choice.limits, wake_);
      return;
    }
  }
  if (counters_.has_records()) {
    throw std::runtime_error{
        "vhci-hcd has counted too many transfers, and cscam can reset that only while no other "
        "device is plugged in: stop the other cameras that have --usb, or use `usbip detach`"};
  }
  throw std::runtime_error{
      "vhci-hcd has no free port: ask for fewer webcams, or free one with `usbip detach`"};
}

// If the kernel was still enumerating a webcam, it cancels that transfer only when it times out. It
// would send the cancellation to the next device in the port, and wait for ever for an answer. So
// such a port is not used for a while.
void UsbPorts::unplug(const std::function<bool(const Webcam&)>& chosen) {
  std::vector<vhci::Port> vacated;
  for (Webcam& webcam : webcams_) {
    if (!webcam.connection || !chosen(webcam)) continue;
    const vhci::Port& port = vacated.emplace_back(webcam.connection->port());
    if (!vhci::node_of(port.device))
      unsafe_until_[port.number] = Clock::now() + enumeration_timeout;
    webcam.connection.reset();
    webcam.due = Clock::time_point{};
  }
  if (!vhci::await([&] { return std::ranges::none_of(vacated, vhci::is_occupied); },
                   Clock::now() + removal_timeout))
    log::debug("usb: the kernel is still removing a webcam");
}

void UsbPorts::unplug_all() {
  unplug([](const Webcam&) { return true; });
  for (Webcam& webcam : webcams_) webcam.due = Clock::time_point{};
}

std::vector<std::string> UsbPorts::devices() const {
  std::vector<std::string> folders;
  for (const Webcam& webcam : webcams_) {
    if (webcam.connection) folders.push_back(webcam.connection->port().device);
  }
  return folders;
}

}  // namespace cscam::bridge
