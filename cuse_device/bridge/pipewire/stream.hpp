// The camera's node in PipeWire's graph.
#pragma once

#include <pipewire/pipewire.h>

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "bridge/pipewire/connection.hpp"
#include "camera/camera.hpp"
#include "system/descriptor.hpp"

namespace cscam::bridge::pipewire {

/// An output stream that drives its graph: each of the camera's frames starts one cycle. It
/// allocates its own buffers, so that the camera can convert directly into them. It belongs to its
/// connection's thread. The listeners only record what has happened, and `advance` acts on it.
class Stream {
 public:
  /// The camera calls `on_delivery`, which must lead to a call of `advance`. Throws
  /// std::system_error.
  Stream(Connection& connection, camera::Camera& camera, const PipeWireCaps& caps,
         std::function<void()> on_delivery);
  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;
  ~Stream();

  /// Whether PipeWire lists the node.
  bool is_listed() const;
  /// Starts or stops reading the camera, and sends its frames. Call it after each
  /// Connection::dispatch. Throws std::exception if the stream has failed.
  void advance();

 private:
  /// The memory of one buffer, which consumers map.
  struct Memory {
    Descriptor file;
    std::shared_ptr<Pages> pages;
  };

  static void on_state_changed(void* self, pw_stream_state before, pw_stream_state state,
                               const char* error);
  static void on_param_changed(void* self, std::uint32_t id, const spa_pod* param);
  static void on_add_buffer(void* self, pw_buffer* buffer);
  static void on_remove_buffer(void* self, pw_buffer* buffer);

  void allocate(pw_buffer& buffer);
  /// Makes `next_` a free buffer, if there is one. Returns its pages, or null.
  std::shared_ptr<Pages> take_free_buffer();
  void send(const camera::Delivery& delivery);

  camera::Camera& camera_;
  const camera::ReaderOptions reader_options_;
  std::map<pw_buffer*, Memory> buffers_;
  /// The buffer that we have dequeued for the next frame, or null.
  pw_buffer* next_ = nullptr;
  pw_stream_state state_ = PW_STREAM_STATE_CONNECTING;
  /// Why the stream has failed. Empty while it works.
  std::string failure_;
  std::unique_ptr<camera::Reader> reader_;
  spa_hook listener_{};
  Owned<pw_stream, pw_stream_destroy> stream_;
};

}  // namespace cscam::bridge::pipewire
