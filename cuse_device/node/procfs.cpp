#include "node/procfs.hpp"

#include <elf.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <string_view>
#include <thread>
#include <utility>

#include "system/number.hpp"

namespace cscam::node {
namespace {

// /proc does not say which ABI a number belongs to. None of the 32-bit numbers here is a 64-bit
// call that looks up a path to open it, nor the other way round.
constexpr std::uint64_t stat_calls[] = {
    SYS_statx,
#ifdef SYS_newfstatat
    SYS_newfstatat,
#endif
#ifdef SYS_stat
    SYS_stat,
    SYS_lstat,
#endif
#ifdef SYS_stat64
    SYS_stat64,
    SYS_lstat64,
    SYS_fstatat64,
#endif
#if defined(__x86_64__)
    106,
    107,
    195,
    196,
    300,
    383,
#elif defined(__aarch64__)
    106,       107, 195, 196, 327, 397,
#endif
};

std::optional<std::string> read_proc(pid_t thread, std::string_view name) {
  if (thread == 0) return std::nullopt;
  return read_file(fmt::format("/proc/{}/{}", thread, name));
}

/// Takes what precedes the next `separator` off the front of `text`.
std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view word = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(word.size() + 1, text.size()));
  return word;
}

/// The first word of `text`.
std::optional<std::uint64_t> number(std::string_view text, int base) {
  if (text.starts_with("0x")) text.remove_prefix(2);
  return whole_number<std::uint64_t>(text.substr(0, text.find_first_of(" \n")), base);
}

/// The number after `label`, which starts with the newline before it, if there is one.
std::optional<std::uint64_t> labelled(std::string_view text, std::string_view label, int base) {
  const std::size_t place = text.find(label);
  if (place == text.npos) return std::nullopt;
  return number(text.substr(place + label.size()), base);
}

struct SystemCall {
  std::uint64_t number;
  std::uint64_t first_argument;
};

std::optional<SystemCall> system_call(pid_t thread) {
  using namespace std::chrono_literals;
  // The thread has sent its request but may not have gone to sleep yet.
  const auto deadline = std::chrono::steady_clock::now() + 500ms;
  for (auto pause = 10us;; pause = std::min(pause * 2, 2000us)) {
    const std::optional<std::string> text = read_proc(thread, "syscall");
    if (!text) return std::nullopt;
    if (!text->starts_with("running")) {
      std::string_view rest = *text;
      const auto call = number(take_until(rest, ' '), 10);
      const auto argument = number(rest, 16);
      return call && argument ? std::optional{SystemCall{*call, *argument}} : std::nullopt;
    }
    if (std::chrono::steady_clock::now() > deadline) return std::nullopt;
    std::this_thread::sleep_for(pause);
  }
}

struct DescriptorFacts {
  std::optional<DescriptorState> state;
  std::optional<std::uint64_t> mount;
  /// From Linux 5.14.
  std::optional<std::uint64_t> inode;
  /// Any number of locks may follow, and the kernel keeps room for them while the file is open.
  bool brief = false;
};

DescriptorFacts facts_in(const Descriptor& file) {
  std::array<char, 256> start;
  const ssize_t size = file ? pread(file.get(), start.data(), start.size(), 0) : 0;
  if (size <= 0) return {};
  const std::string_view text{start.data(), static_cast<std::size_t>(size)};
  const auto flags = labelled(text, "\nflags:\t", 8);
  const auto position = labelled(text, "pos:\t", 10);
  if (!flags || !position) return {};
  return {DescriptorState{static_cast<int>(*flags), *position}, labelled(text, "\nmnt_id:\t", 10),
          labelled(text, "\nino:\t", 10), text.size() < start.size()};
}

template <class Word>
std::optional<v4l2::Address> find_random(const std::string& vector) {
  std::array<Word, 2> entry{};
  for (std::size_t place = 0; place + sizeof entry <= vector.size(); place += sizeof entry) {
    std::memcpy(entry.data(), &vector[place], sizeof entry);
    if (entry[0] == AT_NULL || entry[0] > 0xff) break;
    if (entry[0] == AT_RANDOM) return v4l2::Address{entry[1]};
  }
  return std::nullopt;
}

}  // namespace

ProcessInfo process_of(pid_t thread) {
  const auto id = static_cast<pid_t>(
      labelled(read_proc(thread, "status").value_or(""), "\nTgid:\t", 10).value_or(0));
  const std::optional<std::string> stat = read_proc(id, "stat");
  if (!stat) return {};
  // The name is in parentheses and may hold anything. The start time is the 20th field after it.
  const std::size_t open = stat->find('(');
  const std::size_t close = stat->rfind(')');
  if (open == std::string::npos || close == std::string::npos) return {};
  std::string_view rest = std::string_view{*stat}.substr(close);
  for (int field = 0; field < 20; ++field) take_until(rest, ' ');
  return {{id, number(rest, 10).value_or(0)}, stat->substr(open + 1, close - open - 1)};
}

std::optional<v4l2::Address> exec_random_address(pid_t thread) {
  const std::optional<std::string> vector = read_proc(thread, "auxv");
  if (!vector) return std::nullopt;
  const auto wide = find_random<std::uint64_t>(*vector);
  return wide ? wide : find_random<std::uint32_t>(*vector);
}

bool is_in_stat(pid_t thread) {
  const std::optional<SystemCall> call = system_call(thread);
  return call && std::ranges::count(stat_calls, call->number) > 0;
}

std::optional<DescriptorState> DescriptorWatch::state(pid_t thread) {
  const std::scoped_lock lock{mutex_};
  // Taken, so that it is kept only if it proves good once more.
  Descriptor file = std::move(known_);
  DescriptorFacts facts = facts_in(file);
  if (!facts.state || facts.inode != own_inode_ || facts.mount != mount_) {
    const std::optional<SystemCall> call = system_call(thread);
    if (!call) return std::nullopt;
    const auto number = static_cast<std::uint32_t>(call->first_argument);
    file = Descriptor{
        open(fmt::format("/proc/{}/fdinfo/{}", thread, number).c_str(), O_RDONLY | O_CLOEXEC)};
    facts = facts_in(file);
    mount_ = facts.mount;
  }
  if (own_inode_ && facts.inode == own_inode_ && facts.brief) known_ = std::move(file);
  return facts.state;
}

bool visit_memory_areas(pid_t thread, std::size_t limit,
                        const std::function<void(const MemoryArea&)>& visit) {
  if (thread == 0) return true;
  return read_lines(fmt::format("/proc/{}/maps", thread), limit, [&](std::string_view line) {
    const auto start = number(take_until(line, '-'), 16);
    const auto end = number(take_until(line, ' '), 16);
    const std::string_view rights = take_until(line, ' ');
    const auto offset = number(take_until(line, ' '), 16);
    take_until(line, ' ');
    const auto inode = number(take_until(line, ' '), 10);
    if (!start || !end || rights.size() < 2 || !offset || !inode) return;
    visit({*start, *end, rights[0] == 'r', rights[1] == 'w', *offset, *inode, line});
  });
}

}  // namespace cscam::node
