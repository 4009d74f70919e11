// For the benchmark: prints what the preload library adds to calls that concern no camera. Each
// call is made through the library and straight to libc in turns, and the fastest turns count.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdio.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec * 1e9 + (double)time.tv_nsec;
}

static void* do_nothing(void* nothing) {
  return nothing;
}

// `use` is a statement that calls `function`, which is one definition of `name` or the other.
#define MEASURE(title, name, use)                                        \
  do {                                                                   \
    double best[2] = {1e18, 1e18};                                       \
    for (int turn = 0; turn < 2000; ++turn) {                            \
      __typeof__(name)* function = turn % 2 ? name : dlsym(libc, #name); \
      const double start = now();                                        \
      for (int count = 0; count < 200; ++count) use;                     \
      const double each = (now() - start) / 200;                         \
      if (each < best[turn % 2]) best[turn % 2] = each;                  \
    }                                                                    \
    printf("%s\t%f\t%f\n", title, best[0], best[1]);                     \
  } while (0)

int main(void) {
  void* const libc = dlopen("libc.so.6", RTLD_NOW);
  const int zero = open("/dev/zero", O_RDWR);
  const int epoll = epoll_create1(0);
  char byte = 0;
  struct stat status;
  struct pollfd polled = {zero, POLLIN, 0};
  struct epoll_event event;
  MEASURE("read() of a byte", read, function(zero, &byte, 1));
  MEASURE("write() of a byte", write, function(zero, &byte, 1));
  MEASURE("ioctl()", ioctl, function(zero, FIONREAD, &status));
  MEASURE("fstat()", fstat, function(zero, &status));
  MEASURE("stat() in /usr", stat, function("/usr/bin/env", &status));
  MEASURE("stat() in /dev", stat, function("/dev/null", &status));
  MEASURE("open() and close()", open, close(function("/usr/bin/env", O_RDONLY)));
  MEASURE("poll()", poll, function(&polled, 1, 0));
  MEASURE("epoll_wait()", epoll_wait, function(epoll, &event, 1, 0));
  pthread_t thread;
  pthread_create(&thread, NULL, do_nothing, NULL);
  MEASURE("epoll_wait() with threads", epoll_wait, function(epoll, &event, 1, 0));
  return 0;
}
