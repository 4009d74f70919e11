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

/// Plays image files as the frames of a video. It opens one file at a time.
class Sequence final : public FrameSource {
 public:
  Sequence(std::vector<std::string> paths, OpenFile open) : paths_(std::move(paths)), open_(open) {}

  std::optional<DecodedFrame> next() override {
    while (next_ < paths_.size()) {
      try {
        current_ = open_(paths_[next_]);
        std::optional<DecodedFrame> decoded = current_->next();
        if (!decoded)
          throw std::runtime_error{paths_[next_] + " has no picture that can be decoded"};
        decoded->time.reset();
        decoded->duration = av_q2d(av_inv_q(rate()));
        ++next_;
        return decoded;
      } catch (const std::runtime_error& error) {
        if (paths_.size() == 1) throw;
        log::warning("{}; leaving it out", error.what());
        paths_.erase(paths_.begin() + static_cast<std::ptrdiff_t>(next_));
      }
    }
    return std::nullopt;
  }

  bool rewind() override {
    next_ = 0;
    return true;
  }

 private:
  std::vector<std::string> paths_;
  const OpenFile open_;
  std::size_t next_ = 0;
  std::unique_ptr<FrameSource> current_;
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
    return !name.starts_with('.') && type && type->is_image();
  });
  if (paths.empty()) throw std::runtime_error{folder + " is a folder that has no images"};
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
