#include "source/process.hpp"

#include <fcntl.h>
#include <fmt/format.h>
#include <grp.h>
#include <linux/capability.h>
#include <pwd.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <stdexcept>
#include <string_view>
#include <utility>

#include "preload/protocol.hpp"
#include "system/descriptor_limit.hpp"
#include "system/number.hpp"
#include "system/programs.hpp"
#include "system/user_namespace.hpp"

namespace cscam::source {
namespace {

constexpr uid_t nobody = 65534;

std::optional<uid_t> parse_id(std::string_view text) {
  const auto id = parse_unsigned<uid_t>(text);
  // To setresuid(), -1 means "no change".
  return id == uid_t(-1) ? std::nullopt : id;
}

std::string default_user() {
  const uid_t unprivileged = sudo_user().value_or(nobody);
  return std::to_string(geteuid() == 0 && is_mapped_user(unprivileged) ? unprivileged : geteuid());
}

/// Under the preload transport, a source reaches the input node through the library too.
void add_preload_variables(std::vector<std::string>& environment) {
  const char* const group = secure_getenv(preload::group_variable);
  if (!group || !*group) return;
  for (const char* const name : {preload::group_variable, preload::hiding_variable, "LD_PRELOAD",
                                 "LD_LIBRARY_PATH", "ASAN_OPTIONS"}) {
    if (const char* const value = secure_getenv(name))
      environment.push_back(fmt::format("{}={}", name, value));
  }
}

std::vector<std::string> environment_for(const Command& command, const Account& account) {
  std::vector<std::string> result = command.environment;
  result.insert(result.end(),
                {"HOME=" + account.home, "USER=" + account.name, "LOGNAME=" + account.name});
  add_preload_variables(result);
  for (char** entry = environ; *entry; ++entry) {
    for (const char* kept : {"PATH=", "LANG=", "LC_", "TZ=", "DISPLAY=", "XAUTHORITY=",
                             "WAYLAND_DISPLAY=", "XDG_RUNTIME_DIR=", "DBUS_SESSION_BUS_ADDRESS="}) {
      if (std::string_view{*entry}.starts_with(kept)) result.emplace_back(*entry);
    }
  }
  return result;
}

/// What the child needs between fork() and exec, where it may not allocate.
struct Launch {
  const Account& account;
  int program;
  std::array<int, 3> standard_streams;
  std::array<int, 2> kill_pipe;
  char* const* arguments;
  char* const* environment;
};

/// Arranges for our process group to get SIGKILL when the other end of this pipe closes. The daemon
/// holds both ends, so its death kills the group. PR_SET_PDEATHSIG would miss the other processes
/// of a shell's pipeline.
bool kill_group_on_close(int kill_pipe) {
  return fcntl(kill_pipe, F_SETOWN, -getpid()) == 0 && fcntl(kill_pipe, F_SETSIG, SIGKILL) == 0 &&
         fcntl(kill_pipe, F_SETFL, O_ASYNC) == 0;
}

void reset_signals() {
  for (int number = 1; number < NSIG; ++number) std::signal(number, SIG_DFL);
  sigset_t none;
  sigemptyset(&none);
  pthread_sigmask(SIG_SETMASK, &none, nullptr);
}

bool set_standard_streams(const std::array<int, 3>& streams) {
  for (int stream = 0; stream < 3; ++stream) {
    if (dup2(streams[stream], stream) < 0) return false;
  }
  if (close_range(3, ~0U, CLOSE_RANGE_CLOEXEC) == 0) return true;
  // Before Linux 5.11.
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return false;
  for (rlim_t descriptor = 3; descriptor < limit.rlim_cur; ++descriptor)
    fcntl(static_cast<int>(descriptor), F_SETFD, FD_CLOEXEC);
  return true;
}

bool drop_privileges(const Account& account) {
  const auto& groups = account.supplementary_groups;
  // A user namespace may forbid setgroups(), which matters only if we change user.
  if (setgroups(groups.size(), groups.data()) != 0 && account.user != geteuid()) return false;
  __user_cap_header_struct header{.version = _LINUX_CAPABILITY_VERSION_3};
  __user_cap_data_struct none[_LINUX_CAPABILITY_U32S_3]{};
  return setresgid(account.group, account.group, account.group) == 0 &&
         setresuid(account.user, account.user, account.user) == 0 &&
         syscall(SYS_capset, &header, none) == 0 && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0;
}

/// When memory runs out the kernel should kill a source, which starts again, and not the daemon.
/// The file is no longer ours to write once we have changed user.
void prefer_for_oom_kill() {
  const Descriptor score{open("/proc/self/oom_score_adj", O_WRONLY | O_CLOEXEC)};
  if (score) write_all(score, "1000");
}

/// Returns only on failure, with errno set.
void execute(const Launch& launch) {
  reset_signals();
  prefer_for_oom_kill();
  if (setsid() < 0 || !std::ranges::all_of(launch.kill_pipe, kill_group_on_close) ||
      !set_standard_streams(launch.standard_streams))
    return;
  restore_descriptor_limit();
  if (drop_privileges(launch.account))
    fexecve(launch.program, launch.arguments, launch.environment);
}

}  // namespace

std::optional<uid_t> sudo_user() {
  const char* const text = secure_getenv("SUDO_UID");
  const std::optional<uid_t> id = text && geteuid() == 0 ? parse_id(text) : std::nullopt;
  return id && id != 0 && is_mapped_user(*id) ? id : std::nullopt;
}

Account find_account(const std::string& user, gid_t node_group) {
  const std::string name = user.empty() ? default_user() : user;
  const std::optional<uid_t> id = parse_id(name);
  passwd entry{};
  passwd* found = nullptr;
  std::vector<char> strings(65536);
  if (id) {
    getpwuid_r(*id, &entry, strings.data(), strings.size(), &found);
  } else {
    getpwnam_r(name.c_str(), &entry, strings.data(), strings.size(), &found);
  }
  if (!found && !id) throw std::runtime_error{fmt::format("there is no user '{}'", name)};

  Account account = found ? Account{entry.pw_name, entry.pw_dir, entry.pw_uid, entry.pw_gid}
                          : Account{name, "/", *id, nobody};
  if (account.user == geteuid()) account.group = getegid();
  auto& groups = account.supplementary_groups;
  int count = 0;
  while (found && getgrouplist(entry.pw_name, entry.pw_gid, groups.data(), &count) < 0)
    groups.resize(count);
  groups.resize(count);
  std::erase_if(groups, [](gid_t group) { return !is_mapped_group(group); });
  if (node_group != 0 && std::ranges::count(groups, node_group) == 0) groups.push_back(node_group);
  return account;
}

Child::Child(const Command& command, const Account& account) {
  // Opened with our rights, since the account may not reach a build under someone's home.
  const Descriptor program{open(command.program.c_str(), O_PATH | O_CLOEXEC)};
  if (!program) throw_errno("cannot run " + command.program);
  const Descriptor dev_null{open("/dev/null", O_RDONLY | O_CLOEXEC)};
  if (!dev_null) throw_errno("cannot open /dev/null");
  Pipe input;
  Pipe output;
  Pipe errors;
  Pipe kill_pipe;
  Pipe failure;

  std::vector<std::string> arguments = command.arguments;
  arguments.insert(arguments.begin(), command.program);
  std::vector<std::string> environment = environment_for(command, account);
  const std::vector<char*> argument_pointers = pointers_to(arguments);
  const std::vector<char*> environment_pointers = pointers_to(environment);
  const std::string what = fmt::format("cannot run {} as user {}", command.program, account.name);

  id_ = fork();
  if (id_ < 0) throw_errno(what);
  if (id_ == 0) {
    execute({account,
             program.get(),
             {(command.takes_input ? input.reader : dev_null).get(), output.writer.get(),
              errors.writer.get()},
             {kill_pipe.reader.get(), kill_pipe.writer.get()},
             argument_pointers.data(),
             environment_pointers.data()});
    const int error = errno;
    _exit(write(failure.writer.get(), &error, sizeof error) < 0 ? 126 : 127);
  }

  failure.writer = {};
  int error = 0;
  if (TEMP_FAILURE_RETRY(read(failure.reader.get(), &error, sizeof error)) == 0) {
    process_ = Descriptor{static_cast<int>(syscall(SYS_pidfd_open, id_, 0))};
    error = errno;
  }
  if (!process_) {
    finish();
    throw_errno(what, error);
  }
  if (command.takes_input) input_ = std::move(input.writer);
  output_ = std::move(output.reader);
  errors_ = std::move(errors.reader);
  for (const int pipe : {output_.get(), errors_.get()}) fcntl(pipe, F_SETFL, O_NONBLOCK);
  kill_pipe_[0] = std::move(kill_pipe.reader);
  kill_pipe_[1] = std::move(kill_pipe.writer);
}

Child::~Child() {
  if (id_ > 0) finish();
}

bool Child::send_input(std::string_view text) {
  return write_all(std::exchange(input_, {}), text);
}

void Child::terminate() const {
  kill(-id_, SIGTERM);
}

std::optional<std::string> Child::finish() {
  // The kill comes first: until the child is waited for, its id cannot pass to another process.
  kill(-id_, SIGKILL);
  int status = 0;
  TEMP_FAILURE_RETRY(waitpid(id_, &status, 0));
  id_ = 0;
  if (WIFSIGNALED(status)) return fmt::format("signal {}", WTERMSIG(status));
  if (WEXITSTATUS(status) != 0) return fmt::format("exit status {}", WEXITSTATUS(status));
  return std::nullopt;
}

}  // namespace cscam::source
