// The system calls of a 32-bit x86 program that needs no 32-bit C library.
#pragma once

enum { sys_exit = 1, sys_write = 4, sys_open = 5, sys_ioctl = 54, sys_old_mmap = 90 };
enum { sys_stat64 = 195, sys_fstatat64 = 300, sys_statx = 383, at_fdcwd = -100 };

static long call(long number, long a, long b, long c, long d, long e) {
  long result;
  __asm__ volatile("int $0x80"
                   : "=a"(result)
                   : "a"(number), "b"(a), "c"(b), "d"(c), "S"(d), "D"(e)
                   : "memory");
  return result;
}
