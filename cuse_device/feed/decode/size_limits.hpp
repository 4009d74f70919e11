// The largest pictures and files that the feeder decodes.
#pragma once

#include <cstdarg>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>

namespace cscam::feed {

struct PixelLimit {
  std::int64_t pixels;
  /// What the limit applies to, for messages: "an image".
  std::string_view subject;
};

/// Above the largest photos of phones and cameras.
inline constexpr PixelLimit image_limit{250'000'000, "an image"};
/// A decoder keeps several such frames.
inline constexpr PixelLimit video_limit{std::int64_t{8192} * 8192, "a video or an animation"};

/// For an image that is read into memory whole.
inline constexpr std::uint64_t largest_file = std::uint64_t{256} << 20;

/// Throws std::runtime_error, which says that the source `name` is too large, if it is.
void check_size(const std::string& name, std::uint64_t width, std::uint64_t height,
                const PixelLimit& limit);

/// The same for an image that is read into memory whole.
void check_file_size(const std::string& name, std::uint64_t bytes);

/// FFmpeg's decoders tell only their log which size they have refused. Give this each error
/// message, from any thread.
void note_refused_size(const char* format, va_list arguments);
/// `check_size` of the size that was noted last, if there is one.
void check_refused_size(const std::string& name, const PixelLimit& limit);
void forget_refused_size();

/// While it exists, FFmpeg allocates no block larger than `bytes`. It is for memory that the option
/// `max_pixels` does not govern. The limit is the whole process's, so only the main thread may have
/// one.
class AllocationLimit {
 public:
  explicit AllocationLimit(std::size_t bytes);
  AllocationLimit(const AllocationLimit&) = delete;
  AllocationLimit& operator=(const AllocationLimit&) = delete;
  ~AllocationLimit();
};

}  // namespace cscam::feed
