"""System calls that Python has no function for."""

import ctypes
import mmap
import os
import platform
import struct

from .machine import checked, libc

# On x86_64 and on aarch64.
NUMBERS = {"getdents64": (217, 61), "io_getevents": (208, 4), "io_setup": (206, 0),
           "io_submit": (209, 2), "io_uring_enter": (426, 426), "io_uring_setup": (425, 425),
           "openat": (257, 56), "userfaultfd": (323, 282)}
AT_FDCWD = -100


def number_of_call(name):
    return NUMBERS[name][platform.machine() == "aarch64"]


def system_call(name, *arguments):
    """Each argument is a number, or bytes to point to."""
    words = [word if isinstance(word, bytes) else ctypes.c_long(word)
             for word in (number_of_call(name), *arguments)]
    return checked(libc.syscall(*words))


def through_io_uring(opcode, path, length=0, offset=0, flags=0):
    """Does one operation on a path, and returns its result. The arguments are the fields of an
    io_uring_sqe."""
    parameters = (ctypes.c_uint32 * 30)()
    ring = system_call("io_uring_setup", 1, ctypes.addressof(parameters))
    # These are offsets into the rings. The submission array starts as zeros, which is right.
    submission_tail, completions = parameters[11], parameters[25]
    entries_offset, wait = 0x10000000, 1
    name = ctypes.create_string_buffer(os.fsencode(path))
    with (mmap.mmap(ring, completions + 16) as rings,
          mmap.mmap(ring, 64, offset=entries_offset) as entry):
        struct.pack_into("B3xiQQII", entry, 0, opcode, AT_FDCWD, offset, ctypes.addressof(name),
                         length, flags)
        struct.pack_into("I", rings, submission_tail, 1)
        system_call("io_uring_enter", ring, 1, 1, wait, 0, 0)
        result, = struct.unpack_from("8xi", rings, completions)
    os.close(ring)
    if result < 0:
        raise OSError(-result, os.strerror(-result))
    return result


def mode_through_io_uring(path):
    statx, statx_type = 21, 1
    facts = ctypes.create_string_buffer(256)
    through_io_uring(statx, path, length=statx_type, offset=ctypes.addressof(facts))
    return struct.unpack_from("28xH", facts)[0]


def open_through_io_uring(path):
    openat = 18
    return through_io_uring(openat, path, flags=os.O_RDWR)
