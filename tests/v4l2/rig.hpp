// The driver with a transport that lives in the test's own memory.
#pragma once

#include <linux/videodev2.h>

#include <algorithm>
#include <atomic>
#include <cstring>
#include <map>
#include <memory>
#include <span>
#include <stop_token>
#include <vector>

#include "v4l2/core/device.hpp"
#include "v4l2/open_file.hpp"

namespace cscam::test {

using Bytes = std::vector<std::uint8_t>;
using v4l2::Role;

template <class Object>
std::span<std::uint8_t> bytes_of(Object& object) {
  return {reinterpret_cast<std::uint8_t*>(&object), sizeof object};
}

/// Only what has been `expose`d is its memory.
class FakeCaller final : public v4l2::Caller {
 public:
  void expose(std::span<std::uint8_t> memory, bool writable = true) {
    areas_.push_back({memory, writable});
  }
  void unmap_all() { areas_.clear(); }
  void exec() { ++address_space_.random[0]; }

  bool read(v4l2::Address from, std::span<std::uint8_t> to) override {
    const std::uint8_t* place = locate(from, to.size(), false);
    if (place) std::copy_n(place, to.size(), to.begin());
    return place != nullptr;
  }
  bool write(v4l2::Address to, std::span<const std::uint8_t> from) override {
    std::uint8_t* place = locate(to, from.size(), true);
    if (place) std::ranges::copy(from, place);
    return place != nullptr;
  }
  bool has_memory(v4l2::Address start, std::size_t size, bool writable) override {
    return locate(start, size, writable) != nullptr;
  }
  bool visit_maps(std::uint64_t,
                  const std::function<void(std::uint64_t, std::uint64_t)>&) override {
    return true;
  }
  std::optional<v4l2::AddressSpace> address_space() override { return address_space_; }
  bool has(const v4l2::AppSignature& signature) override {
    return signature.kind == own_signature.kind && signature.text == own_signature.text;
  }
  bool nonblocking() override { return is_nonblocking; }
  std::stop_token interruption() override { return signal.get_token(); }

  v4l2::AppSignature own_signature{};
  bool is_nonblocking = false;
  std::stop_source signal;

 private:
  struct Area {
    std::span<std::uint8_t> memory;
    bool writable;
  };

  std::uint8_t* locate(v4l2::Address address, std::size_t size, bool writable) const {
    for (const Area& area : areas_) {
      const std::uint64_t offset = static_cast<std::uint64_t>(address) -
                                   reinterpret_cast<std::uintptr_t>(area.memory.data());
      if (offset <= area.memory.size() && size <= area.memory.size() - offset &&
          (area.writable || !writable)) {
        return area.memory.data() + offset;
      }
    }
    return nullptr;
  }

  std::vector<Area> areas_;
  v4l2::AddressSpace address_space_;
};

class FakeMemory final : public v4l2::MappableMemory {
 public:
  std::string_view kind() const override { return "fake"; }
  std::shared_ptr<v4l2::Mapping> allocate(std::size_t size, v4l2::ChargeRef /*charge*/) override {
    return std::make_shared<Region>(*this, ++last_offset_, size);
  }
  void collect(v4l2::Caller& /*caller*/) override {}

  /// By mmap() offset.
  std::map<std::uint32_t, Bytes> regions;

 private:
  class Region final : public v4l2::Mapping {
   public:
    Region(FakeMemory& memory, std::uint32_t offset, std::size_t size)
        : memory_(memory), offset_(offset), bytes_(memory.regions[offset] = Bytes(size)) {}
    ~Region() override { memory_.regions.erase(offset_); }

    std::uint32_t offset() const override { return offset_; }
    bool store_frame(camera::FrameRef /*frame*/, std::span<const std::uint8_t> bytes) override {
      std::ranges::copy(bytes, bytes_.begin());
      return true;
    }
    void drop_frame() override {}
    bool fetch(std::size_t start, std::span<std::uint8_t> to) override {
      std::copy_n(&bytes_[start], to.size(), to.begin());
      return true;
    }

   private:
    FakeMemory& memory_;
    const std::uint32_t offset_;
    Bytes& bytes_;
  };

  std::uint32_t last_offset_ = 0;
};

struct Rig {
  explicit Rig(const v4l2::Settings& settings = {}, camera::CameraOptions options = {})
      : camera(std::move(options)), device(camera, settings, 10) {}

  camera::Camera camera;
  v4l2::Device device;
  pid_t last_process = 1000;
};

/// An open handle with every I/O method. By default it is a new process's.
struct File {
  File(Rig& rig, Role role, pid_t process = 0) : type(rig.device.context.side(role).type) {
    id = process != 0 ? process : ++rig.last_process;
    open_error = v4l2::open_file(rig.device, role,
                                 {.key = {id},
                                  .process = {id, "test"},
                                  .mappable = &memory,
                                  .userptr = true,
                                  .read_write = true,
                                  .wake_pollers = [this] { ++wakes; }},
                                 handle)
                     .error;
  }

  /// Returns the errno.
  template <class Argument>
  int ioctl(std::uint32_t code, Argument&& argument) {
    return handle->ioctl(caller, code, bytes_of(argument)).error;
  }

  std::uint32_t type;
  pid_t id = 0;
  int open_error = 0;
  std::atomic<int> wakes{0};
  FakeCaller caller;
  FakeMemory memory;
  std::unique_ptr<v4l2::OpenFile> handle;
};

}  // namespace cscam::test
