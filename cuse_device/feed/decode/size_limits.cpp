#include "feed/decode/size_limits.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <atomic>
#include <climits>
#include <stdexcept>

#include "feed/libav.hpp"

namespace cscam::feed {
namespace {

/// Decoders pad each line and each column, so a long, thin picture costs more than its pixels.
constexpr std::uint64_t longest_side = 1'000'000;
constexpr std::size_t ffmpegs_own_limit = INT_MAX;

/// The width in the upper half, and the height in the lower.
std::atomic<std::uint64_t> refused_size{0};

}  // namespace

void check_size(const std::string& name, std::uint64_t width, std::uint64_t height,
                const PixelLimit& limit) {
  const auto refusal = [&](const std::string& most) {
    return std::runtime_error{
        fmt::format("{} is too large: it declares {}x{} pixels, and {} may {}", name, width, height,
                    limit.subject, most)};
  };
  if (std::max(width, height) > longest_side)
    throw refusal(fmt::format("be at most {} pixels wide or high", longest_side));
  if (width * height > static_cast<std::uint64_t>(limit.pixels))
    throw refusal(fmt::format("have at most {} megapixels", limit.pixels / 1'000'000));
}

void check_file_size(const std::string& name, std::uint64_t bytes) {
  if (bytes <= largest_file) return;
  throw std::runtime_error{
      fmt::format("{} is too large: an image that is read into memory may have at most {} MiB",
                  name, largest_file >> 20)};
}

void note_refused_size(const char* format, va_list arguments) {
  // The first is av_image_check_size2()'s, and the second dav1d's.
  const std::string_view text = format;
  if (!text.starts_with("Picture size %ux%u") && !text.starts_with("Frame size %dx%d exceeds"))
    return;
  va_list copy;
  va_copy(copy, arguments);
  const std::uint64_t width = va_arg(copy, unsigned);
  const std::uint64_t height = va_arg(copy, unsigned);
  va_end(copy);
  if (width != 0 && height != 0) refused_size = width << 32 | height;
}

void check_refused_size(const std::string& name, const PixelLimit& limit) {
  const std::uint64_t size = refused_size;
  check_size(name, size >> 32, size & UINT32_MAX, limit);
}

void forget_refused_size() {
  refused_size = 0;
}

AllocationLimit::AllocationLimit(std::size_t bytes) {
  av_max_alloc(std::min(bytes, ffmpegs_own_limit));
}

AllocationLimit::~AllocationLimit() {
  av_max_alloc(ffmpegs_own_limit);
}

}  // namespace cscam::feed
