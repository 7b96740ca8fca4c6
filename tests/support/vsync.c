/* Gives Xvfb a refresh rate, through LD_PRELOAD, and keeps a log of what truly came on the screen and when.
 *
 * A swap books the next refresh on CLOCK_MONOTONIC, which is LSL's clock, and the glFinish that follows sleeps until
 * it. pyglet finds GL's functions with dlsym, so that is the one to replace.
 *
 * VSYNC_HZ                       the rate
 * VSYNC_MISS                     the share of frames that come a refresh late
 * VSYNC_WAKE, VSYNC_WAKE_MS      the share that come on time while the caller oversleeps, and by how much at most
 * VSYNC_PROMPT                   1 makes the caller real-time, so that it oversleeps only when told to. It needs root
 * VSYNC_LOG                      three doubles a frame: its refresh, the red beside the centre, the red at the left edge
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <sched.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { GL_VIEWPORT = 0x0BA2, GL_RGBA = 0x1908, GL_UNSIGNED_BYTE = 0x1401 };

static void *(*real_dlsym)(void *, const char *);
static void (*real_swap)(void *, unsigned long), (*real_finish)(void);
static void (*read_pixels)(int, int, int, int, unsigned, unsigned, void *), (*get_integers)(unsigned, int *);
static double booked, shown, centre, edge;
static unsigned short seed[3] = {1, 2, 3};

static double setting(const char *name) { return getenv(name) ? atof(getenv(name)) : 0; }

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + time.tv_nsec / 1e9;
}

static double red_at(int x, int y) {
  unsigned char pixel[4] = {0};
  read_pixels(x, y, 1, 1, GL_RGBA, GL_UNSIGNED_BYTE, pixel);
  return pixel[0];
}

static void swap(void *display, unsigned long drawable) {
  int view[4];
  get_integers(GL_VIEWPORT, view);
  centre = red_at(view[2] / 2 + 12, view[3] / 2 + 12);
  edge = red_at(4, view[3] / 2);
  real_swap(display, drawable);
  booked = fmax(floor(now() * setting("VSYNC_HZ")), shown) + 1 + (erand48(seed) < setting("VSYNC_MISS"));
}

static void finish(void) {
  static int log = -1;
  real_finish();
  if (!booked) return;
  if (log < 0 && setting("VSYNC_PROMPT")) sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){1});
  if (log < 0) log = open(getenv("VSYNC_LOG"), O_WRONLY | O_CREAT | O_APPEND | O_CLOEXEC, 0644);
  double row[3] = {booked, centre, edge};
  if (write(log, row, sizeof row) != sizeof row) abort();
  double wake = booked / setting("VSYNC_HZ");
  if (erand48(seed) < setting("VSYNC_WAKE")) wake += erand48(seed) * setting("VSYNC_WAKE_MS") / 1000;
  struct timespec until = {(time_t)wake, (long)((wake - floor(wake)) * 1e9)};
  while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &until, 0) == EINTR) {}
  shown = booked;
  booked = 0;
}

void *dlsym(void *handle, const char *name) {
  if (!real_dlsym) real_dlsym = dlvsym(RTLD_NEXT, "dlsym", "GLIBC_2.34");
  if (!real_dlsym) real_dlsym = dlvsym(RTLD_NEXT, "dlsym", "GLIBC_2.2.5");
  void *found = real_dlsym(handle, name);
  if (!found || handle == RTLD_NEXT || handle == RTLD_DEFAULT) return found;
  if (!strcmp(name, "glXSwapBuffers")) {
    real_swap = found;
    read_pixels = real_dlsym(handle, "glReadPixels");
    get_integers = real_dlsym(handle, "glGetIntegerv");
    return swap;
  }
  if (!strcmp(name, "glFinish")) {
    real_finish = found;
    return finish;
  }
  return found;
}
