#include "node/proc/procfs.hpp"

#include <elf.h>
#include <fcntl.h>
#include <fmt/format.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <csignal>
#include <cstring>
#include <initializer_list>
#include <string_view>
#include <thread>
#include <utility>

#include "system/descriptor_limit.hpp"
#include "system/number.hpp"
#include "system/text.hpp"

namespace cscam::node {
namespace {

/// Takes what precedes the next `separator` off the front of `text`.
std::string_view take_until(std::string_view& text, char separator) {
  const std::string_view word = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(word.size() + 1, text.size()));
  return word;
}

/// Parses the first word of `text` as a number.
std::optional<std::uint64_t> number(std::string_view text, int base) {
  if (text.starts_with("0x")) text.remove_prefix(2);
  return parse_unsigned<std::uint64_t>(text.substr(0, text.find_first_of(" \n")), base);
}

/// Parses the number that follows `label`. Start a label with a newline, unless it is on the first
/// line.
std::optional<std::uint64_t> number_after(std::string_view text, std::string_view label, int base) {
  const std::size_t position = text.find(label);
  if (position == text.npos) return std::nullopt;
  return number(text.substr(position + label.size()), base);
}

/// A set of signals as the bit mask that /proc/TID/status shows.
constexpr std::uint64_t bits_of(std::initializer_list<int> signals) {
  std::uint64_t bits = 0;
  for (const int signal : signals) bits |= std::uint64_t{1} << (signal - 1);
  return bits;
}

struct Fdinfo {
  std::optional<DescriptorState> state;
  std::optional<std::uint64_t> mount;
  /// From Linux 5.14.
  std::optional<std::uint64_t> inode;
  /// Whether the whole text was read. The file also lists the client's locks, and the kernel keeps
  /// a buffer for all of that while it is open, so only a short one is cached.
  bool is_short = false;
};

Fdinfo read_fdinfo(const Descriptor& file) {
  std::array<char, 256> start;
  const ssize_t size = file ? pread(file.get(), start.data(), start.size(), 0) : 0;
  if (size <= 0) return {};
  const std::string_view text{start.data(), static_cast<std::size_t>(size)};
  const auto flags = number_after(text, "\nflags:\t", 8);
  const auto position = number_after(text, "pos:\t", 10);
  if (!flags || !position) return {};
  return {DescriptorState{static_cast<int>(*flags), *position},
          number_after(text, "\nmnt_id:\t", 10), number_after(text, "\nino:\t", 10),
          text.size() < start.size()};
}

template <class Word>
std::optional<v4l2::Address> find_random(const std::string& vector) {
  std::array<Word, 2> entry{};
  for (std::size_t position = 0; position + sizeof entry <= vector.size();
       position += sizeof entry) {
    std::memcpy(entry.data(), &vector[position], sizeof entry);
    if (entry[0] == AT_NULL || entry[0] > 0xff) break;
    if (entry[0] == AT_RANDOM) return v4l2::Address{entry[1]};
  }
  return std::nullopt;
}

}  // namespace

std::optional<std::string> read_proc(pid_t thread, std::string_view name) {
  if (thread == 0) return std::nullopt;
  return read_file(fmt::format("/proc/{}/{}", thread, name));
}

ProcessInfo process_of(pid_t thread) {
  const auto id = static_cast<pid_t>(
      number_after(read_proc(thread, "status").value_or(""), "\nTgid:\t", 10).value_or(0));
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
      // The line ends with the user-space stack pointer and program counter, which a worker lacks.
      return SystemCall{call, number(rest, 16).value_or(0), text->ends_with(" 0x0 0x0\n")};
    }
    if (std::chrono::steady_clock::now() > deadline) {
      errno = ETIMEDOUT;
      return std::nullopt;
    }
    std::this_thread::sleep_for(pause);
  }
}

PendingSignal pending_signal(pid_t thread) {
  const std::optional<std::string> status = read_proc(thread, "status");
  if (!status) return PendingSignal::other;
  const auto set = [&](std::string_view label) {
    return number_after(*status, label, 16).value_or(0);
  };
  const std::uint64_t pending = (set("\nSigPnd:\t") | set("\nShdPnd:\t")) & ~set("\nSigBlk:\t");
  // The kernel adds SIGKILL for each thread of a process that a signal will end.
  if (pending & bits_of({SIGKILL})) return PendingSignal::fatal;
  constexpr std::uint64_t stop_or_ignored_by_default =
      bits_of({SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT, SIGCHLD, SIGURG, SIGWINCH});
  const std::uint64_t unnoticed =
      (stop_or_ignored_by_default & ~set("\nSigCgt:\t")) | set("\nSigIgn:\t");
  return pending & ~unnoticed ? PendingSignal::other : PendingSignal::none_or_stop;
}

std::optional<std::uint64_t> file_size_limit(pid_t thread) {
  constexpr std::string_view label = "\nMax file size";
  const std::string limits = read_proc(thread, "limits").value_or("");
  const std::size_t position = limits.find(label);
  if (position == limits.npos) return std::nullopt;
  return number(trimmed(std::string_view{limits}.substr(position + label.size())), 10);
}

std::optional<DescriptorState> FdinfoReader::state(pid_t thread) {
  const MutexLock lock{mutex_};
  // The cached file is moved out, and is put back only if it still describes our file.
  Descriptor file = std::move(cached_file_);
  Fdinfo info = read_fdinfo(file);
  if (!info.state || info.inode != own_inode_ || info.mount != mount_) {
    const std::optional<SystemCall> call = system_call(thread);
    if (!call || !call->number || call->by_io_uring_worker) return std::nullopt;
    const auto number = static_cast<std::uint32_t>(call->first_argument);
    file = Descriptor{
        open(fmt::format("/proc/{}/fdinfo/{}", thread, number).c_str(), O_RDONLY | O_CLOEXEC)};
    info = read_fdinfo(file);
    mount_ = info.mount;
  }
  if (own_inode_ && info.inode == own_inode_ && info.is_short && may_keep_open(file))
    cached_file_ = std::move(file);
  return info.state;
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
