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

/// As /proc/TID/status shows a set of signals.
constexpr std::uint64_t bits_of(std::initializer_list<int> signals) {
  std::uint64_t bits = 0;
  for (const int signal : signals) bits |= std::uint64_t{1} << (signal - 1);
  return bits;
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

std::optional<std::string> read_proc(pid_t thread, std::string_view name) {
  if (thread == 0) return std::nullopt;
  return read_file(fmt::format("/proc/{}/{}", thread, name));
}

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
  const auto set = [&](std::string_view label) { return labelled(*status, label, 16).value_or(0); };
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
  const std::size_t place = limits.find(label);
  if (place == limits.npos) return std::nullopt;
  return number(trimmed(std::string_view{limits}.substr(place + label.size())), 10);
}

std::optional<DescriptorState> DescriptorWatch::state(pid_t thread) {
  const std::scoped_lock lock{mutex_};
  // Taken, so that it is kept only if it proves good once more.
  Descriptor file = std::move(known_);
  DescriptorFacts facts = facts_in(file);
  if (!facts.state || facts.inode != own_inode_ || facts.mount != mount_) {
    const std::optional<SystemCall> call = system_call(thread);
    if (!call || !call->number || call->by_io_uring_worker) return std::nullopt;
    const auto number = static_cast<std::uint32_t>(call->first_argument);
    file = Descriptor{
        open(fmt::format("/proc/{}/fdinfo/{}", thread, number).c_str(), O_RDONLY | O_CLOEXEC)};
    facts = facts_in(file);
    mount_ = facts.mount;
  }
  if (own_inode_ && facts.inode == own_inode_ && facts.brief && may_keep_open(file))
    known_ = std::move(file);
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
