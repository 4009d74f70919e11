#pragma once

#include <fuse_lowlevel.h>

#include <cerrno>
#include <cstdint>
#include <new>
#include <span>
#include <utility>

namespace cscam::node {

inline std::span<const std::uint8_t> bytes_at(const void* data, std::size_t size) {
  return {static_cast<const std::uint8_t*>(data), size};
}

/// Owns a FUSE or CUSE request, and makes sure that it gets exactly one reply. If it is destroyed
/// without one, it replies ENOMEM. It is moved to whichever thread will reply.
class Request {
 public:
  explicit Request(fuse_req_t request) : request_(request) {}
  Request(Request&& other) noexcept : request_(other.release()) {}
  Request& operator=(Request&&) = delete;
  ~Request() {
    if (request_) fuse_reply_err(request_, ENOMEM);
  }

  fuse_req_t get() const { return request_; }
  /// Gives up ownership, to pass the request to a fuse_reply_*() function.
  fuse_req_t release() { return std::exchange(request_, nullptr); }

  pid_t thread() const { return fuse_req_ctx(request_)->pid; }

  /// An error of 0 reports success, for requests whose reply has no data.
  void reply_error(int error) { fuse_reply_err(release(), error); }
  void reply_bytes(std::span<const std::uint8_t> bytes) {
    fuse_reply_buf(release(), reinterpret_cast<const char*>(bytes.data()), bytes.size());
  }

 private:
  fuse_req_t request_;
};

/// Wraps a member function that takes a Request as a libfuse callback. The session's user data must
/// point to the object.
template <auto member>
struct Operation;

template <class Object, class... Arguments, void (Object::*member)(Request, Arguments...)>
struct Operation<member> {
  static void call(fuse_req_t request, Arguments... arguments) noexcept {
    Object& object = *static_cast<Object*>(fuse_req_userdata(request));
    try {
      (object.*member)(Request{request}, arguments...);
    } catch (const std::bad_alloc&) {
      // Request's destructor has replied ENOMEM.
    }
  }
};

template <auto member>
inline constexpr auto operation = &Operation<member>::call;

}  // namespace cscam::node
