/* Listens to the presenter on the JACK server, and prints when each sound starts, on CLOCK_MONOTONIC. */
#include <stdint.h>
#include <stdio.h>
#include <time.h>
#include <unistd.h>

/* From jack/jack.h, which is in a package that nothing else here needs. */
void *jack_client_open(const char *, int, void *, ...);
void *jack_port_register(void *, const char *, const char *, unsigned long, unsigned long);
void *jack_port_get_buffer(void *, uint32_t);
int jack_set_process_callback(void *, int (*)(uint32_t, void *), void *), jack_activate(void *);
int jack_connect(void *, const char *, const char *), jack_port_connected(void *);
uint32_t jack_last_frame_time(void *);
uint64_t jack_frames_to_time(void *, uint32_t), jack_get_time(void);
enum { NO_START_SERVER = 1, IS_INPUT = 1, SILENT_SAMPLES = 2400 };

static void *client, *port;

static int listen(uint32_t count, void *unused) {
  static long silent = SILENT_SAMPLES;
  float *samples = jack_port_get_buffer(port, count);
  for (uint32_t k = 0; k < count; k++) {
    if (samples[k] != 0 && silent >= SILENT_SAMPLES) {
      struct timespec now;
      double ahead = (int64_t)(jack_frames_to_time(client, jack_last_frame_time(client) + k) - jack_get_time()) / 1e6;
      clock_gettime(CLOCK_MONOTONIC, &now);
      dprintf(1, "%.6f\n", now.tv_sec + now.tv_nsec / 1e9 + ahead);
    }
    silent = samples[k] != 0 ? 0 : silent + 1;
  }
  return 0;
}

int main(void) {
  if (!(client = jack_client_open("microphone", NO_START_SERVER, NULL))) return 1;
  port = jack_port_register(client, "in", "32 bit float mono audio", IS_INPUT, 0);
  jack_set_process_callback(client, listen, NULL);
  jack_activate(client);
  for (;; usleep(200000))
    if (!jack_port_connected(port)) jack_connect(client, "PortAudio:out_0", "microphone:in");
}
