/* Preloaded into a reader, it flags every buffer as bad for as long as the file $BAD_WHILE exists.
 */
#define _GNU_SOURCE
#include <linux/videodev2.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>
#include <unistd.h>

int ioctl(int descriptor, unsigned long request, ...) {
  va_list rest;
  va_start(rest, request);
  struct v4l2_buffer* const buffer = va_arg(rest, void*);
  va_end(rest);
  const int result = (int)syscall(SYS_ioctl, descriptor, request, buffer);
  const char* const sign = getenv("BAD_WHILE");
  if (result == 0 && request == VIDIOC_DQBUF && sign && access(sign, F_OK) == 0) {
    buffer->flags |= V4L2_BUF_FLAG_ERROR;
  }
  return result;
}
