// A 32-bit client that prints one frame of NODE, got by MMAP. Its status is the step that failed.
#include "../e2e/system32.h"

// The requests, and the places of words in struct v4l2_buffer, as they are in 32 bits.
static const long reqbufs = 0xc0145608, querybuf = 0xc0445609, qbuf = 0xc044560f,
                  dqbuf = 0xc0445611, streamon = 0x40045612;
enum { type = 1, bytesused = 2, memory = 12, offset = 13, length = 14, words = 17 };

static long buffer[words] = {[type] = 1, [memory] = 1};
static long request[5] = {1, 1, 1};
static long node;
static int step;

static void ask(long code, long* argument) {
  ++step;
  if (call(sys_ioctl, node, code, (long)argument, 0, 0) != 0) call(sys_exit, step, 0, 0, 0, 0);
}

void _start(void) {
  node = call(sys_open, (long)NODE, 2, 0, 0, 0);
  ask(reqbufs, request);
  ask(querybuf, buffer);
  const long readable = 1, shared = 1;
  const long mapping[] = {0, buffer[length], readable, shared, node, buffer[offset]};
  const long frame = call(sys_old_mmap, (long)mapping, 0, 0, 0, 0);
  ask(qbuf, buffer);
  ask(streamon, &buffer[type]);
  ask(dqbuf, buffer);
  call(sys_write, 1, frame, buffer[bytesused], 0, 0);
  call(sys_exit, 0, 0, 0, 0, 0);
}
