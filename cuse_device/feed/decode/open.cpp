#include "feed/decode/open.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <vector>

#include "cscam/pixel/jpeg.hpp"
#include "feed/decode/decoder.hpp"
#include "feed/decode/failures.hpp"
#include "feed/decode/heif_sizes.hpp"
#include "feed/decode/image_sources.hpp"
#include "feed/decode/input.hpp"
#include "feed/decode/jpeg_xl.hpp"
#include "feed/decode/size_limits.hpp"
#include "feed/decode/snapshots.hpp"
#include "feed/decode/user_options.hpp"
#include "filetype/filetype.hpp"
#include "system/descriptor.hpp"
#include "system/log.hpp"
#include "system/text.hpp"

namespace cscam::feed {
namespace {

namespace fs = std::filesystem;
using filetype::Kind;

constexpr std::size_t largest_image = std::size_t{1} << 30;
/// Enough for a few frames of any stream.
constexpr std::size_t jpeg_sample = std::size_t{32} << 20;

std::string contents(const std::string& path, std::size_t limit) {
  std::optional<std::string> bytes = read_file(path, limit);
  if (!bytes) throw_errno("cannot read " + path);
  return *std::move(bytes);
}

std::string whole_image(const std::string& path, Kind kind) {
  std::error_code unknown;
  const std::uintmax_t size = fs::file_size(path, unknown);
  if (!unknown && kind != Kind::tiff) check_file_size(path, size);
  // A TIFF file is often not compressed.
  if (!unknown && size > largest_image)
    throw std::runtime_error{path + " is too large: a TIFF file may have at most 1 GiB"};
  return contents(path, largest_image);
}

/// Tells an MJPEG stream from a photo, which may have gain maps, depth maps and previews after its
/// picture. In a stream, the following pictures all have the size of the first.
bool is_jpeg_stream(const std::string& path, std::span<const std::uint8_t> rest) {
  if (lower_case(fs::path{path}.extension().string()).starts_with(".mjp")) return true;
  constexpr int enough = 4;
  const std::optional<pixel::Size> size = pixel::jpeg_size(rest);
  int count = 0;
  for (pixel::JpegSplitter splitter; count < enough && !rest.empty();) {
    const pixel::JpegSplitter::Step step = splitter.next(rest);
    rest = rest.subspan(step.consumed);
    // A frame's start marker comes as a step of its own.
    if (step.bytes.size() != 2 || step.complete || step.consumed < 2) continue;
    if (pixel::jpeg_size({rest.data() - 2, rest.size() + 2}) != size) return false;
    ++count;
  }
  return count == enough;
}

/// Says what is wrong with files that FFmpeg would call invalid, or would play as noise.
void refuse_non_media(const std::string& name, std::string_view head) {
  const auto refusal = [&](std::string_view cause) {
    return std::runtime_error{fmt::format("{} {}", name, cause)};
  };
  if (head.empty()) throw refusal("is empty");
  std::optional<filetype::Type> type = filetype::by_content(head);
  if (!type) type = filetype::by_name(name);
  if (!type) return;
  if (type->kind == Kind::web_page) throw refusal("is a web page, not a video or an image");
  if (type->kind == Kind::lfs_pointer)
    throw refusal("is a Git LFS pointer: `git lfs pull` fetches the file");
  if (type->kind == Kind::pdf)
    throw refusal(
        "is a PDF document: make an image of a page with `pdftoppm -png -f 1 -l 1 FILE page`");
  if (type->kind == Kind::raw) {
    throw refusal(
        "holds raw frames, which do not say their size or layout; wrap them with `ffmpeg -f "
        "rawvideo "
        "-pixel_format yuv420p -video_size WxH -i FILE clip.y4m`");
  }
}

/// Opens a HEIF, WebP, TIFF or SVG image. Returns null for any other type, which FFmpeg decodes
/// well.
template <class Fetch>
std::unique_ptr<FrameSource> open_still(const std::string& name,
                                        const std::optional<filetype::Type>& type,
                                        const Fetch& fetch) {
  if (type && type->kind == Kind::heif) return open_heif(name, fetch());
  if (type && type->kind == Kind::webp) return open_webp(name, fetch());
  if (type && type->kind == Kind::tiff) return open_tiff(name, fetch());
  if (type && type->kind == Kind::svg) return open_svg(name, fetch());
  return nullptr;
}

/// Returns null if FFmpeg cannot decode the file's first frame.
std::unique_ptr<FrameSource> try_decoder(const std::string& path, const Decoder::Hints& hints) {
  try {
    auto decoder = std::make_unique<Decoder>(path, hints);
    if (decoder->next() && decoder->rewind()) return decoder;
  } catch (const std::runtime_error& error) {
    log::debug("{}", error.what());
  }
  return nullptr;
}

/// FFmpeg reads some DNG files, and finds only a preview or nothing in other raw photos.
std::unique_ptr<FrameSource> open_camera_raw(const std::string& path) {
  const std::string what = path + " is a camera's raw photo";
  auto decoder = try_decoder(
      path, {.one_frame = true, .orientation = from_exif(contents(path, largest_image))});
  if (!decoder) throw std::runtime_error{what + ", which cscam cannot develop: export it as JPEG"};
  warn_once(what + ", so it may show small or in the wrong colours: export it as JPEG");
  return decoder;
}

/// The demuxer for animations came with FFmpeg 6.1, and finds no frame in a very small file.
std::unique_ptr<FrameSource> open_jpeg_xl_animation(const std::string& path) {
  if (av_find_input_format("jpegxl_anim")) {
    if (auto decoder = try_decoder(path, {.container = "jpegxl_anim"})) return decoder;
  }
  warn_once(path + " is animated, but this FFmpeg shows only its first frame");
  return std::make_unique<Decoder>(path,
                                   Decoder::Hints{.container = "jpegxl_pipe", .one_frame = true});
}

bool is_kind(const std::optional<filetype::Type>& type, Kind kind) {
  return type && type->kind == kind;
}

std::unique_ptr<FrameSource> open_file(const std::string& path) {
  const std::string head = contents(path, filetype::head_size);
  refuse_non_media(path, head);
  std::optional<filetype::Type> type = filetype::by_content(head);
  // A drawing may be compressed, or start with a long comment.
  if (const auto named = filetype::by_name(path); !type && is_kind(named, Kind::svg)) type = named;
  const auto whole = [&] { return contents(path, largest_image); };
  // Most raw photos start like a TIFF file.
  if (is_kind(type, Kind::camera_raw) ||
      ((!type || type->kind == Kind::tiff) && is_kind(filetype::by_name(path), Kind::camera_raw)))
    return open_camera_raw(path);
  if (auto still = open_still(path, type, [&] { return whole_image(path, type->kind); }))
    return still;

  Decoder::Hints hints;
  if (type) {
    hints.if_unreadable =
        type->kind == Kind::mp4
            ? "is cut off, or still being recorded: its index is missing or damaged"
            : fmt::format("is {} that is damaged or cut off", type->name);
    if (type->kind == Kind::jpeg) {
      const std::string sample = contents(path, jpeg_sample);
      const std::span bytes{reinterpret_cast<const std::uint8_t*>(sample.data()), sample.size()};
      if (const auto size = pixel::jpeg_size(bytes))
        check_size(path, size->width, size->height, image_limit);
      hints.one_frame = !is_jpeg_stream(path, bytes);
      // Given a few pictures, FFmpeg finds these two equally likely, and takes neither.
      hints.container = hints.one_frame ? "jpeg_pipe" : "mjpeg";
    }
    if (type->kind == Kind::png) hints.orientation = from_png(whole());
    if (type->kind == Kind::avif_sequence) hints.premultiplied = has_premultiplied_track(whole());
    if (type->kind == Kind::jpeg_xl && is_animated_jpeg_xl(whole()))
      return open_jpeg_xl_animation(path);
  }
  return std::make_unique<Decoder>(path, hints);
}

std::string without_file_scheme(const std::string& source) {
  constexpr std::string_view file_scheme = "file://";
  return source.substr(source.starts_with("file:///") ? file_scheme.size() : 0);
}

/// Waits for the first bytes of standard input, and returns them without consuming them.
std::string peek_at_standard_input() {
  std::string head(filetype::head_size, '\0');
  const Pipe copy;
  const ssize_t count = tee(STDIN_FILENO, copy.writer.get(), head.size(), 0) > 0
                            ? read(copy.reader.get(), head.data(), head.size())
                            : pread(STDIN_FILENO, head.data(), head.size(), 0);
  head.resize(std::max<ssize_t>(count, 0));
  return head;
}

/// Returns null unless standard input is an image that has a decoder of its own here.
std::unique_ptr<FrameSource> open_piped_still() {
  const std::optional<filetype::Type> type = filetype::by_content(peek_at_standard_input());
  // WebP images may follow one another as a video, which FFmpeg can split.
  if (is_kind(type, Kind::webp)) return nullptr;
  const std::string name = name_of("-");
  return open_still(name, type, [&] {
    std::optional<std::string> bytes = read_all(Descriptor{dup(STDIN_FILENO)}, largest_file + 1);
    if (!bytes) throw_errno("cannot read " + name);
    check_file_size(name, bytes->size());
    return *std::move(bytes);
  });
}

std::unique_ptr<FrameSource> open_url(const std::string& url) {
  // Some servers accept only one connection, so a URL's type is guessed from its name.
  const auto type = filetype::by_name(url.substr(0, url.find_first_of("?#")));
  if (auto still = open_still(name_of(url), type, [&] { return Input{url}.download(); }))
    return still;
  return std::make_unique<Decoder>(
      url, Decoder::Hints{.if_unreadable = "is not a video or an image; if it is a web page, give "
                                           "the address of the video in it"});
}

}  // namespace

std::unique_ptr<FrameSource> open_frame_source(const std::string& source) {
  if (const std::string path = without_file_scheme(source); path != source)
    return open_frame_source(path);
  if (source.starts_with("http") && is_url(source))
    return open_refreshing([source] { return open_url(source); });
  if (is_url(source)) return open_url(source);
  if (auto still = source == "-" ? open_piped_still() : nullptr) return still;
  std::error_code ignored;
  const fs::file_status status =
      source == "-" ? fs::file_status{fs::file_type::fifo} : fs::status(source, ignored);
  if (fs::is_regular_file(status)) return open_file(source);
  if (fs::is_directory(status)) return open_folder(source, open_file);
  if (status.type() == fs::file_type::not_found) {
    if (auto series = open_pattern(source, open_file)) return series;
    if (source.find('*') != source.npos) {
      throw std::runtime_error{"there is no file " + source +
                               ": give the folder instead, or a pattern such as photo%03d.png"};
    }
  }
  return std::make_unique<Decoder>(source, Decoder::Hints{});
}

bool check_without_reading(const std::string& source) {
  const Connection connection = connection_of(source);
  if (connection == Connection::none || connection == Connection::request) return false;
  const std::string path = without_file_scheme(source);
  if (!is_pipe(path)) {
    Input{path}.check_address();
  } else if (access(path.c_str(), R_OK) != 0) {
    throw_errno("cannot read " + path);
  }
  return true;
}

}  // namespace cscam::feed
