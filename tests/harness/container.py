"""An imitation of a default Docker or Kubernetes container: no namespace can be made or entered,
and nothing can be mounted.

As a program, this installs that filter and executes its arguments. tests/in-container also changes
the user and the files."""

import ctypes
import errno
import os
import platform
import signal
import struct
import sys

FILTER = (sys.executable, "-IS", __file__)

# On x86_64 and on aarch64.
NUMBERS = {"clone": (56, 220), "clone3": (435, 435), "fsopen": (430, 430), "mount": (165, 40),
           "setns": (308, 268), "umount2": (166, 39), "unshare": (272, 97)}
CLONE_NEWUSER = 0x10000000
PR_SET_SECCOMP, PR_SET_NO_NEW_PRIVS, SECCOMP_MODE_FILTER = 22, 38, 2
LOAD, JUMP_IF_EQUAL, JUMP_IF_SET, RETURN = 0x20, 0x15, 0x45, 0x06
ALLOW, FAIL = 0x7fff0000, 0x50000


def install_filter():
    def number(name):
        return NUMBERS[name][platform.machine() == "aarch64"]

    # Each instruction is a code, how many to skip if true and if false, and a value. Offset 0 has
    # the call's number, and offset 16 its first argument.
    program = [(LOAD, 0, 0, 0)]
    for name in NUMBERS.keys() - {"clone"}:
        # A filter cannot read the flags of clone3(). ENOSYS makes libc use clone() instead.
        error = errno.ENOSYS if name == "clone3" else errno.EPERM
        program += [(JUMP_IF_EQUAL, 0, 1, number(name)), (RETURN, 0, 0, FAIL | error)]
    program += [(JUMP_IF_EQUAL, 0, 3, number("clone")), (LOAD, 0, 0, 16),
                (JUMP_IF_SET, 0, 1, CLONE_NEWUSER), (RETURN, 0, 0, FAIL | errno.EPERM),
                (RETURN, 0, 0, ALLOW)]
    code = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *each) for each in program))
    libc, zero = ctypes.CDLL(None, use_errno=True), ctypes.c_ulong(0)
    if (libc.prctl(PR_SET_NO_NEW_PRIVS, ctypes.c_ulong(1), zero, zero, zero) != 0
            or libc.prctl(PR_SET_SECCOMP, ctypes.c_ulong(SECCOMP_MODE_FILTER),
                          struct.pack("HP", len(program), ctypes.addressof(code))) != 0):
        raise OSError(ctypes.get_errno(), "cannot install a seccomp filter")


def execute(command):
    install_filter()
    # Python ignores these, and the command would inherit that.
    for number in (signal.SIGPIPE, signal.SIGXFSZ):
        signal.signal(number, signal.SIG_DFL)
    os.execvp(command[0], command)


if __name__ == "__main__":
    execute(sys.argv[1:])
