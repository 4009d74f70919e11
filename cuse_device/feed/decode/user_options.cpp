#include "feed/decode/user_options.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <map>
#include <set>
#include <stdexcept>

#include "feed/decode/allow_list.hpp"
#include "system/log.hpp"

namespace cscam::feed {
namespace {

/// They do not change after `set_user_options`.
std::map<std::string, std::string> user_options;

struct ReservedOptions {
  const char* names;
  const char* reason;
};

constexpr ReservedOptions reserved_options[] = {
    {"protocol_whitelist,protocol_blacklist,format_whitelist,allowed_extensions,"
     "allowed_segment_extensions,extension_picky,seg_format_options,safe,enable_drefs,"
     "use_absolute_path,pattern_type,assetmaps,sub_name",
     "cscam decides what a source may open. Run ffmpeg with --exec instead"},
    {"tls_verify,verify,verifyhost,ca_file,cafile", "use --tls-ca-file or --tls-no-verify"},
};

/// An option, and the class of the demuxer or protocol that has it.
struct KnownOption {
  const AVClass* owner;
  const AVOption* option;
};

void find_known_options(const AVClass* owner, const char* name, std::vector<KnownOption>& found) {
  const AVOption* const option =
      av_opt_find(static_cast<void*>(&owner), name, nullptr, 0, AV_OPT_SEARCH_FAKE_OBJ);
  if (option && (option->flags & AV_OPT_FLAG_DECODING_PARAM)) found.push_back({owner, option});
  void* position = nullptr;
  while (const AVClass* child = av_opt_child_class_iterate(owner, &position))
    find_known_options(child, name, found);
}

/// Tries a number or a choice on a blank object. Only the source can tell whether a text is right.
bool takes_value(const KnownOption& known, const std::string& value) {
  constexpr AVOptionType numbers[] = {
      AV_OPT_TYPE_FLAGS,  AV_OPT_TYPE_INT,   AV_OPT_TYPE_INT64,    AV_OPT_TYPE_BOOL,
      AV_OPT_TYPE_DOUBLE, AV_OPT_TYPE_FLOAT, AV_OPT_TYPE_DURATION, AV_OPT_TYPE_VIDEO_RATE};
  if (std::ranges::count(numbers, known.option->type) == 0) return true;
  // FFmpeg's objects start with their class. The largest of these values takes 8 bytes.
  std::vector<const AVClass*> object(known.option->offset / sizeof(void*) + 4);
  object[0] = known.owner;
  return av_opt_set(static_cast<void*>(object.data()), known.option->name, value.c_str(), 0) >= 0;
}

void check_user_option(const std::string& name, const std::string& value) {
  const auto bad_option = [&](std::string_view cause) {
    return std::runtime_error{fmt::format("--source-option {}: {}", name, cause)};
  };
  for (const ReservedOptions& row : reserved_options) {
    if (is_listed(name.c_str(), row.names))
      throw bad_option(fmt::format("this option is not allowed: {}", row.reason));
  }
  std::vector<KnownOption> known;
  find_known_options(avformat_get_class(), name.c_str(), known);
  if (known.empty())
    throw bad_option(
        "no demuxer or protocol of FFmpeg has this option; see `man ffmpeg-protocols`");

  // Several may have an option of this name, and those that refuse the value would each say so.
  const int level = av_log_get_level();
  av_log_set_level(AV_LOG_QUIET);
  const bool taken =
      std::ranges::any_of(known, [&](const KnownOption& one) { return takes_value(one, value); });
  av_log_set_level(level);
  if (!taken) throw bad_option(fmt::format("FFmpeg does not take the value '{}'", value));
}

}  // namespace

void set_user_options(const std::vector<std::string>& options) {
  for (const std::string& option : options) {
    const std::string name = option.substr(0, option.find('='));
    const std::string value = option.substr(name.size() + 1);
    check_user_option(name, value);
    // A config file cannot hold a line break, so each header is an option of its own.
    if (name == "headers") {
      user_options[name].append(value).append(value.ends_with('\n') ? "" : "\r\n");
    } else {
      user_options[name] = value;
    }
  }
}

void add_user_options(AVDictionary** options) {
  for (const auto& [name, value] : user_options)
    av_dict_set(options, name.c_str(), value.c_str(), 0);
}

bool has_user_option(const char* name) {
  return user_options.contains(name);
}

Connection connection_of(const std::string& source) {
  SourceOptions options;
  for (const auto& [name, value] : user_options)
    options.ffmpeg.push_back(fmt::format("{}={}", name, value));
  return cscam::connection_of(source, options);
}

void warn_of_unused_options(const AVDictionary* unused, const std::string& name) {
  static std::set<std::string> reported;
  for (const auto& [option, value] : user_options) {
    if (av_dict_get(unused, option.c_str(), nullptr, 0) && reported.insert(option).second)
      log::warning("--source-option {} does not apply to {}", option, name);
  }
}

}  // namespace cscam::feed
