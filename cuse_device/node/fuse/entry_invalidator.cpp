#include "node/fuse/entry_invalidator.hpp"

#include <utility>

namespace cscam::node {

EntryInvalidator::EntryInvalidator(fuse_session* session, std::string name)
    : session_(session), name_(std::move(name)) {}

void EntryInvalidator::schedule() {
  if (!scheduled_.exchange(true) && !worker_.post(*this)) scheduled_ = false;
}

void EntryInvalidator::run() noexcept {
  scheduled_ = false;
  fuse_lowlevel_notify_inval_entry(session_, FUSE_ROOT_ID, name_.c_str(), name_.size());
}

}  // namespace cscam::node
