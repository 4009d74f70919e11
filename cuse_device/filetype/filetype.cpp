#include "filetype/filetype.hpp"

#include <algorithm>
#include <filesystem>
#include <string>

#include "system/text.hpp"

namespace cscam::filetype {
namespace {

using namespace std::string_view_literals;

struct Row {
  Type type;
  /// Each extension has a space on either side.
  std::string_view extensions;
  std::string_view signature = {};
  std::size_t offset = 0;
};

constexpr Type svg_type{Kind::svg, "an SVG drawing"};
constexpr std::string_view raw_photo = "a camera's raw photo";

// The first row that matches wins, so HEIF's brands come before MP4, which has the same container.
constexpr Row rows[] = {
    {{Kind::png, "a PNG image"}, " png apng ", "\x89PNG\r\n\x1a\n"},
    {{Kind::jpeg, "a JPEG image", false}, " jpg jpeg jfif ", "\xff\xd8\xff"},
    {{Kind::camera_raw, raw_photo}, " arw cr2 dng nef nrw orf pef rw2 srw "},
    {{Kind::camera_raw, raw_photo}, " cr3 ", "ftypcrx ", 4},
    {{Kind::camera_raw, raw_photo}, " raf ", "FUJIFILMCCD-RAW"},
    {{Kind::tiff, "a TIFF image", false}, " tif tiff ", "II*\0"sv},
    {{Kind::tiff, "a TIFF image", false}, "", "MM\0*"sv},
    {{Kind::tiff, "a BigTIFF image"}, "", "II+\0\x08\0\0\0"sv},
    {{Kind::tiff, "a BigTIFF image"}, "", "MM\0+\0\x08\0\0"sv},
    {{Kind::webp, "a WebP image"}, " webp ", "WEBPVP8", 8},
    {{Kind::heif, "a HEIC image"}, " heic heif hif ", "ftyphei", 4},
    {{Kind::heif, "a HEIF image"}, "", "ftypmif", 4},
    {{Kind::heif, "an AVIF image"}, " avif ", "ftypavif", 4},
    {{Kind::avif_sequence, "an animated AVIF image"}, " avifs ", "ftypavis", 4},
    {{Kind::jpeg_xl, "a JPEG XL image"}, " jxl ", "JXL \r\n\x87\n", 4},
    {{Kind::jpeg_xl, "a JPEG XL image", false}, "", "\xff\x0a"},
    {svg_type, " svg svgz "},
    {{Kind::other_image, "a GIF image"}, " gif ", "GIF89a"},
    {{Kind::other_image, "a GIF image"}, "", "GIF87a"},
    {{Kind::other_image, "a BMP image"}, " bmp "},
    {{Kind::other_image, "a Netpbm image"}, " pbm pgm ppm pnm pam "},
    {{Kind::other_image, "an image"}, " dpx exr jp2 qoi tga "},
    {{Kind::mp4, "an MP4 or QuickTime video", false}, " mp4 m4v mov 3gp ", "ftyp", 4},
    {{Kind::other_video, "a Y4M video"}, " y4m ", "YUV4MPEG2 "},
    {{Kind::other_video, "a Matroska or WebM video", false}, " mkv webm ", "\x1a\x45\xdf\xa3"},
    {{Kind::other_video, "an AVI video"}, " avi ", "AVI LIST", 8},
    {{Kind::other_video, "a video"}, " flv h264 hevc m2ts mpeg mpg mts nut ogv ts wmv "},
    {{Kind::raw, "raw frames"}, " yuv rgb raw nv12 i420 yuyv "},
    {{Kind::pdf, "a PDF document"}, " pdf ", "%PDF-"},
    {{Kind::lfs_pointer, "a Git LFS pointer"}, "", "version https://git-lfs"},
};

template <class Matches>
std::optional<Type> first_that(const Matches& matches) {
  const Row* const found = std::ranges::find_if(rows, matches);
  return found == std::end(rows) ? std::nullopt : std::optional{found->type};
}

/// Whether `head` starts with a tag, and has `tag` anywhere.
bool has_tag(std::string_view head, std::string_view tag) {
  const std::size_t start = head.find_first_not_of("\xef\xbb\xbf \t\r\n");
  return start != head.npos && head[start] == '<' && lower_case(head).find(tag) != head.npos;
}

}  // namespace

std::optional<Type> by_content(std::string_view head) {
  head = head.substr(0, head_size);
  if (has_tag(head, "<html") || has_tag(head, "<!doctype html"))
    return Type{Kind::web_page, "a web page"};
  if (has_tag(head, "<svg")) return svg_type;
  return first_that([&](const Row& row) {
    return !row.signature.empty() &&
           head.substr(std::min(row.offset, head.size())).starts_with(row.signature);
  });
}

std::optional<Type> by_name(std::string_view path) {
  const std::string extension = lower_case(std::filesystem::path{path}.extension().string());
  if (extension.size() < 2 || extension.find(' ') != extension.npos) return std::nullopt;
  const std::string word = ' ' + extension.substr(1) + ' ';
  return first_that(
      [&](const Row& row) { return row.extensions.find(word) != row.extensions.npos; });
}

}  // namespace cscam::filetype
