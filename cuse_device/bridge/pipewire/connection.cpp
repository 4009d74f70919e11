#include "bridge/pipewire/connection.hpp"

#include <unistd.h>

#include <cerrno>
#include <cstdlib>
#include <mutex>

#include "system/descriptor.hpp"
#include "system/distribution.hpp"

namespace cscam::bridge::pipewire {
namespace {

std::string advice_to_install() {
  return install_advice(
      {"pipewire and wireplumber", "pipewire and wireplumber", "pipewire and wireplumber"});
}

void initialise_library() {
  pw_init(nullptr, nullptr);
  // It would print its own warnings beside our message.
  if (!secure_getenv("PIPEWIRE_DEBUG")) pw_log_set_level(SPA_LOG_LEVEL_NONE);
}

PipeWireProblem problem_of_connecting(int error) {
  const bool has_session = secure_getenv("XDG_RUNTIME_DIR") ||
                           secure_getenv("PIPEWIRE_RUNTIME_DIR") ||
                           secure_getenv("PIPEWIRE_REMOTE");
  if (!has_session) {
    return {"cannot find PipeWire, because XDG_RUNTIME_DIR is not set",
            geteuid() == 0
                ? "PipeWire belongs to a desktop session, so start cscam there, without sudo"
                : "start cscam in your desktop session"};
  }
  const bool absent = error == ENOENT || error == ECONNREFUSED || error == EHOSTDOWN;
  return {absent ? "PipeWire is not running" : "cannot connect to PipeWire: " + error_text(error),
          "start it with `systemctl --user start pipewire wireplumber`"};
}

}  // namespace

Connection::Connection() {
  static std::once_flag initialised;
  std::call_once(initialised, initialise_library);
  loop_.reset(pw_loop_new(nullptr));
  // Real-time scheduling is for audio, and its limit on CPU time would apply to the whole daemon.
  if (loop_) {
    context_.reset(pw_context_new(
        loop_.get(), pw_properties_new(PW_KEY_APP_NAME, "cscam", "module.rt", "false", nullptr),
        0));
  }
  if (!context_)
    throw Unreachable{
        {"libpipewire cannot load its modules or its configuration", advice_to_install()}};
  core_.reset(pw_context_connect(context_.get(), nullptr, 0));
  if (!core_) throw Unreachable{problem_of_connecting(errno)};
  static constexpr pw_core_events events{.version = PW_VERSION_CORE_EVENTS, .error = on_error};
  pw_proxy_add_object_listener(reinterpret_cast<pw_proxy*>(core_.get()), &listener_, &events, this);
  pw_loop_enter(loop_.get());
}

Connection::~Connection() {
  spa_hook_remove(&listener_);
  pw_loop_leave(loop_.get());
}

pollfd Connection::watch() const {
  return {pw_loop_get_fd(loop_.get()), POLLIN};
}

void Connection::dispatch() {
  pw_loop_iterate(loop_.get(), 0);
  if (broken_) throw std::runtime_error{"PipeWire has closed the connection"};
}

void Connection::on_error(void* self, std::uint32_t id, int /*sequence*/, int result,
                          const char* /*message*/) {
  if (id == PW_ID_CORE && result == -EPIPE) static_cast<Connection*>(self)->broken_ = true;
}

}  // namespace cscam::bridge::pipewire
