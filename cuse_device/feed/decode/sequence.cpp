#include "feed/decode/image_sources.hpp"

#include <algorithm>
#include <filesystem>
#include <utility>
#include <vector>

#include "filetype/filetype.hpp"
#include "system/descriptor.hpp"
#include "system/log.hpp"
#include "system/number.hpp"
#include "system/text.hpp"

namespace cscam::feed {
namespace {

namespace fs = std::filesystem;

constexpr std::string_view digits = "0123456789";

bool is_named_as_video(const std::string& path) {
  const auto type = filetype::by_name(path);
  return type && type->is_media() && !type->is_image();
}

/// Plays files one after another, on one timeline. It opens one file at a time.
class Sequence final : public FrameSource {
 public:
  Sequence(std::vector<std::string> paths, OpenFile open)
      : paths_(std::move(paths)),
        open_(open),
        has_videos_(std::ranges::any_of(paths_, is_named_as_video)) {}

  std::optional<DecodedFrame> next() override {
    while (index_ < paths_.size()) {
      try {
        if (std::optional<DecodedFrame> decoded = next_of_file()) return decoded;
        ++index_;
      } catch (const std::runtime_error& error) {
        if (paths_.size() == 1) throw;
        log::warning("{}; leaving it out", error.what());
        paths_.erase(paths_.begin() + static_cast<std::ptrdiff_t>(index_));
      }
      previous_.reset();
    }
    return std::nullopt;
  }

  bool rewind() override {
    index_ = 0;
    previous_.reset();
    return true;
  }

  void set_lateness(double seconds) override { current_->set_lateness(seconds); }

  AVRational rate() const override {
    return has_videos_ && current_ ? current_->rate() : FrameSource::rate();
  }

 private:
  /// A frame's time and duration, as its own file states them.
  struct Timing {
    std::optional<double> time;
    double duration;
  };

  std::optional<DecodedFrame> next_of_file() {
    const std::string& path = paths_[index_];
    if (!previous_) current_ = open_(path);
    std::optional<DecodedFrame> decoded = current_->next();
    if (!decoded && !previous_)
      throw std::runtime_error{path + " has no picture that can be decoded"};
    if (!decoded) return std::nullopt;

    const Timing own{decoded->time, decoded->duration};
    if (!previous_) {
      time_ = end_;
      // If the image turns out to be animated, its second frame's time overrides this.
      if (!is_named_as_video(path)) decoded->duration = image_duration();
    } else {
      time_ += own.time && previous_->time ? *own.time - *previous_->time : previous_->duration;
    }
    previous_ = own;
    decoded->time = time_;
    end_ = time_ + decoded->duration;
    return decoded;
  }

  /// Images alone are the frames of a video. Between videos, each needs time to be seen.
  double image_duration() const { return has_videos_ ? 1 : av_q2d(av_inv_q(rate())); }

  std::vector<std::string> paths_;
  const OpenFile open_;
  const bool has_videos_;
  std::size_t index_ = 0;
  std::unique_ptr<FrameSource> current_;
  /// Empty until the file at `index_` has given a frame.
  std::optional<Timing> previous_;
  /// When the last frame starts and ends, on the sequence's timeline.
  double time_ = 0;
  double end_ = 0;
};

/// Sorts as a file manager does: case does not count, and digits count as numbers.
std::string sorting_key(std::string_view name) {
  constexpr std::size_t width = 20;
  std::string key;
  while (!name.empty()) {
    const std::size_t run = std::min(name.find_first_not_of(digits), name.size());
    if (run != 0 && run < width) key.append(width - run, '0');
    key += lower_case(name.substr(0, std::max<std::size_t>(run, 1)));
    name.remove_prefix(std::max<std::size_t>(run, 1));
  }
  return key;
}

template <class Wanted>
std::vector<std::string> files_in(const fs::path& folder, const Wanted& wanted) {
  std::error_code error;
  std::vector<std::pair<std::string, std::string>> found;
  for (const fs::directory_entry& entry : fs::directory_iterator{folder, error}) {
    const std::string name = entry.path().filename();
    std::error_code unseen;
    if (wanted(name) && entry.is_regular_file(unseen))
      found.emplace_back(sorting_key(name), entry.path());
  }
  if (error) throw_errno("cannot read " + folder.string(), error.value());
  std::ranges::sort(found);
  std::vector<std::string> paths(found.size());
  std::ranges::transform(found, paths.begin(), [](const auto& file) { return file.second; });
  return paths;
}

}  // namespace

std::unique_ptr<FrameSource> open_folder(const std::string& folder, OpenFile open) {
  std::vector<std::string> paths = files_in(folder, [](const std::string& name) {
    const auto type = filetype::by_name(name);
    return !name.starts_with('.') && type && type->is_media();
  });
  if (paths.empty()) throw std::runtime_error{folder + " is a folder that has no images or videos"};
  return std::make_unique<Sequence>(std::move(paths), open);
}

std::unique_ptr<FrameSource> open_pattern(const std::string& pattern, OpenFile open) {
  const fs::path path{pattern};
  const std::string name = path.filename();
  const std::size_t percent = name.find('%');
  const std::size_t letter =
      percent == name.npos ? name.npos : name.find_first_not_of(digits, percent + 1);
  if (letter == name.npos || name[letter] != 'd') return nullptr;
  const std::string before = name.substr(0, percent);
  const std::string after = name.substr(letter + 1);
  const std::size_t width =
      parse_unsigned<std::size_t>(name.substr(percent + 1, letter - percent - 1)).value_or(1);

  std::vector<std::string> paths =
      files_in(path.has_parent_path() ? path.parent_path() : ".", [&](std::string_view file) {
        if (file.size() <= before.size() + after.size() || !file.starts_with(before) ||
            !file.ends_with(after))
          return false;
        const std::string_view number =
            file.substr(before.size(), file.size() - before.size() - after.size());
        return number.find_first_not_of(digits) == number.npos &&
               (number.size() == width || (number.size() > width && number.front() != '0'));
      });
  if (paths.empty()) throw std::runtime_error{"no file matches the pattern " + pattern};
  return std::make_unique<Sequence>(std::move(paths), open);
}

}  // namespace cscam::feed
