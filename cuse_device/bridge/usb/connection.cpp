#include "bridge/usb/connection.hpp"

#include <pthread.h>
#include <sys/socket.h>

#include <exception>
#include <utility>

#include "bridge/usb/webcam.hpp"

namespace cscam::bridge {

UsbConnection::UsbConnection(camera::Camera& camera, const UsbOffer& offer,
                             vhci::Attachment attachment, CounterLimits limits,
                             std::function<void()> on_end)
    : attachment_(std::move(attachment)),
      thread_([this, &camera, &offer, limits,
               tell = std::move(on_end)](const std::stop_token& stop) {
        pthread_setname_np(pthread_self(), "usb");
        const auto hang_up = [this] { shutdown(attachment_.socket.get(), SHUT_RDWR); };
        const std::stop_callback on_stop{stop, hang_up};
        try {
          ending_.counter = serve_usb(attachment_.socket, camera, offer, port().hub.speed, limits);
        } catch (const std::exception& error) {
          ending_.reason = error.what();
        }
        hang_up();
        ended_ = true;
        tell();
      }) {}

std::optional<UsbConnection::Ending> UsbConnection::ending() const {
  if (!ended_) return std::nullopt;
  return ending_;
}

}  // namespace cscam::bridge
