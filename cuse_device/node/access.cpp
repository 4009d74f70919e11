#include "node/access.hpp"

#include <endian.h>
#include <linux/posix_acl.h>
#include <linux/posix_acl_xattr.h>
#include <sys/stat.h>
#include <systemd/sd-login.h>

#include <array>
#include <bit>

#include "system/user_namespace.hpp"

namespace cscam::node {

mode_t mode_with_acl(const Access& access) {
  return access.mode | S_IRGRP | S_IWGRP;
}

std::vector<std::uint8_t> access_control_list(const Access& access) {
  std::vector<std::uint8_t> list;
  const auto append = [&](const auto& record) {
    for (const auto byte : std::bit_cast<std::array<std::uint8_t, sizeof record>>(record)) {
      list.push_back(byte);
    }
  };
  const auto entry = [&](unsigned tag, unsigned rights, std::uint32_t id = ACL_UNDEFINED_ID) {
    append(posix_acl_xattr_entry{htole16(tag), htole16(rights & 7), htole32(id)});
  };
  append(posix_acl_xattr_header{htole32(POSIX_ACL_XATTR_VERSION)});
  entry(ACL_USER_OBJ, access.mode >> 6);
  if (uid_t seat_user = 0;
      sd_seat_get_active("seat0", nullptr, &seat_user) >= 0 && is_mapped_user(seat_user)) {
    entry(ACL_USER, ACL_READ | ACL_WRITE, seat_user);
  }
  entry(ACL_GROUP_OBJ, access.mode >> 3);
  entry(ACL_MASK, mode_with_acl(access) >> 3);
  entry(ACL_OTHER, access.mode);
  return list;
}

}  // namespace cscam::node
