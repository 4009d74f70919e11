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

/// A FUSE or CUSE request, which gets exactly one answer: ENOMEM, if it is dropped without one.
class Request {
 public:
  explicit Request(fuse_req_t request) : request_(request) {}
  Request(Request&& other) noexcept : request_(other.release()) {}
  Request& operator=(Request&&) = delete;
  ~Request() {
    if (request_) fuse_reply_err(request_, ENOMEM);
  }

  fuse_req_t get() const { return request_; }
  /// For a fuse_reply_*() function.
  fuse_req_t release() { return std::exchange(request_, nullptr); }

  pid_t thread() const { return fuse_req_ctx(request_)->pid; }

  /// 0 is success, for requests that have no other answer.
  void reply_error(int error) { fuse_reply_err(release(), error); }
  void reply_bytes(std::span<const std::uint8_t> bytes) {
    fuse_reply_buf(release(), reinterpret_cast<const char*>(bytes.data()), bytes.size());
  }

 private:
  fuse_req_t request_;
};

/// Makes a member function that takes a Request into a libfuse operation, for a session whose user
/// data is the object.
template <auto member>
struct Operation;

template <class Object, class... Arguments, void (Object::*member)(Request, Arguments...)>
struct Operation<member> {
  static void call(fuse_req_t request, Arguments... arguments) noexcept {
    Object& object = *static_cast<Object*>(fuse_req_userdata(request));
    try {
      (object.*member)(Request{request}, arguments...);
    } catch (const std::bad_alloc&) {
      // The request has answered for itself.
    }
  }
};

template <auto member>
inline constexpr auto operation = &Operation<member>::call;

}  // namespace cscam::node
