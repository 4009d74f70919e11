// Child processes that have none of the daemon's privileges.
#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "system/descriptor.hpp"

namespace cscam::source {

/// Who runs sources.
struct Account {
  std::string name;
  std::string home;
  uid_t user = 0;
  gid_t group = 0;
  std::vector<gid_t> supplementary_groups;
};

/// As exec wants them, with a null pointer at the end.
std::vector<char*> pointers_to(std::vector<std::string>& strings);

/// The ordinary user who made us root, if there is one.
std::optional<uid_t> sudo_user();

/// The account for --user, a name or a number. If that is empty: the user behind sudo, else
/// `nobody`, or ourselves if we are not root or that user is not mapped. To open the input node it
/// also gets `node_group`, unless that is root's. Throws std::runtime_error.
Account find_account(const std::string& user, gid_t node_group);

struct Command {
  std::string program;
  std::vector<std::string> arguments;
  /// NAME=VALUE, beside the account's HOME and USER and our PATH, locale and display.
  std::vector<std::string> environment;
};

/// A program in a session of its own, with no capability and no way to gain one, no blocked or
/// ignored signal, and none of our descriptors. It has the descriptor limit that we started with,
/// and is the kernel's first choice when memory runs out. Its whole process group is killed when
/// this object ends, or this process does, by whatever cause.
class Child {
 public:
  /// Throws std::system_error if the program cannot be started as that account.
  Child(const Command& command, const Account& account);
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child();

  /// Pipes from its standard output and error, which do not block.
  int output() const { return output_.get(); }
  int errors() const { return errors_.get(); }
  /// Becomes readable when it has ended.
  int ended() const { return process_.get(); }

  /// Sends SIGTERM to its process group.
  void terminate() const;
  /// Kills what is left. Empty after exit status 0; else how it ended, in words. Call it once.
  std::optional<std::string> finish();

 private:
  pid_t id_ = 0;
  Descriptor process_;
  Descriptor output_;
  Descriptor errors_;
  Descriptor lifeline_[2];
};

}  // namespace cscam::source
