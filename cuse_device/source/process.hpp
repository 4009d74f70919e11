// Child processes that have none of the daemon's privileges.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "system/descriptor.hpp"

namespace cscam::source {

/// The user account that a source runs as.
struct Account {
  std::string name;
  std::string home;
  uid_t user = 0;
  gid_t group = 0;
  std::vector<gid_t> supplementary_groups;
};

/// The user who ran sudo, if we are root and SUDO_UID names another user.
std::optional<uid_t> sudo_user();

/// Looks up the account for --user, which is a name or a number. If `user` is empty, it takes the
/// user behind sudo, or else `nobody`. It takes our own user instead if we are not root, or if that
/// user is not mapped in our user namespace. The account also gets `node_group`, unless that is
/// root's, so that it can open the input node. Throws std::runtime_error.
Account find_account(const std::string& user, gid_t node_group);

struct Command {
  std::string program;
  std::vector<std::string> arguments;
  /// Variables as NAME=VALUE. The child also gets the account's HOME and USER, and our PATH,
  /// locale, and the variables that lead to the desktop session.
  std::vector<std::string> environment;
  /// Its standard input is a pipe from `Child::send_input`, and not /dev/null.
  bool takes_input = false;
};

/// A child process in a session of its own. It has no capabilities and cannot gain any, no blocked
/// or ignored signals, and none of our descriptors. It has the descriptor limit that we started
/// with, and is the OOM killer's first choice. Its whole process group is killed when this object
/// is destroyed or the daemon dies.
///
/// One thread at a time uses it.
class Child {
 public:
  /// Throws std::system_error if the program cannot be started as that account.
  Child(const Command& command, const Account& account);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  /// Non-blocking pipes from its standard output and standard error.
  int output() const { return output_.get(); }
  int errors() const { return errors_.get(); }
  /// A pidfd, which becomes readable when the child has exited.
  int ended() const { return process_.get(); }

  /// Writes all of its standard input, which must fit in a pipe. Returns false if it has exited.
  /// SIGPIPE must be ignored.
  bool send_input(std::string_view text);
  /// Sends SIGTERM to its process group.
  void terminate() const;
  /// Kills the process group and waits for the child. Returns nothing after exit status 0, and
  /// otherwise a text such as "signal 9". Call it only once.
  std::optional<std::string> finish();

 private:
  pid_t id_ = 0;
  Descriptor process_;
  Descriptor input_;
  Descriptor output_;
  Descriptor errors_;
  Descriptor kill_pipe_[2];
};

}  // namespace cscam::source
