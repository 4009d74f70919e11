// A 32-bit x86 client that prints the mode that each kind of stat gives NODE,
// and for each ioctl its result and how many bytes of its argument changed.
#include "system32.h"

static void print(long value) {
  call(sys_write, 1, (long)&value, sizeof value, 0, 0);
}

// QUERYCAP, G_FMT, REQBUFS, QUERYBUF and G_EXT_CTRLS, with the sizes that their structs have here.
static const unsigned long requests[] = {0x80685600, 0xc0cc5604, 0xc0145608, 0xc0445609,
                                         0xc0185647};
static unsigned char memory[512];

void _start(void) {
  call(sys_stat64, (long)NODE, (long)memory, 0, 0, 0);
  print(memory[17] << 8 | memory[16]);
  memory[17] = 0;
  call(sys_fstatat64, at_fdcwd, (long)NODE, (long)memory, 0, 0);
  print(memory[17] << 8 | memory[16]);
  call(sys_statx, at_fdcwd, (long)NODE, 0, 0x7ff, (long)memory);
  print(memory[29] << 8 | memory[28]);

  const long descriptor = call(sys_open, (long)NODE, 2, 0, 0, 0);
  for (unsigned i = 0; i < sizeof requests / sizeof *requests; ++i) {
    for (unsigned at = 0; at < sizeof memory; ++at) memory[at] = at % 4 == 0;
    print(call(sys_ioctl, descriptor, (long)requests[i], (long)memory, 0, 0));
    long changed = 0;
    for (unsigned at = 0; at < sizeof memory; ++at) changed += memory[at] != (at % 4 == 0);
    print(changed);
  }
  call(sys_exit, 0, 0, 0, 0, 0);
}
