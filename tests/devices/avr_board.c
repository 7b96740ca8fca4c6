// Runs firmware on a simulated ATmega328P, no faster than real time.
// Usage: avr_board FIRMWARE.elf FD. The serial port is descriptor FD; '1' and '0' on standard input move the
// pedal; each change of an output is printed as "microseconds left right led ttl", and so is every 10th ms.
#include <fcntl.h>
#include <simavr/avr_ioport.h>
#include <simavr/avr_uart.h>
#include <simavr/sim_avr.h>
#include <simavr/sim_elf.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <unistd.h>

enum { PORTB = 0x25, PORTD = 0x2B, TCCR1A = 0x80, OCR1A = 0x88, OCR1B = 0x8A, TCCR2A = 0xB0, OCR2B = 0xB4 };
static int serial;

static void transmit(avr_irq_t *irq, uint32_t value, void *unused) {
  char byte = value;
  if (write(serial, &byte, 1) < 0) return;  // the host may be gone
}

static double seconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec + now.tv_nsec / 1e9;
}

static int duty(uint8_t *ram, int control, int connected, int compare, int port, int pin) {
  return ram[control] >> connected & 1 ? ram[compare] : (ram[port] >> pin & 1) * 255;
}

int main(int argc, char **argv) {
  elf_firmware_t firmware = {0};
  if (argc != 3 || elf_read_firmware(argv[1], &firmware)) return 2;
  serial = atoi(argv[2]);
  fcntl(serial, F_SETFL, O_NONBLOCK);
  fcntl(0, F_SETFL, O_NONBLOCK);
  avr_t *avr = avr_make_mcu_by_name("atmega328p");
  avr_init(avr);
  firmware.frequency = 16000000;
  avr_load_firmware(avr, &firmware);
  uint32_t flags = 0;
  avr_ioctl(avr, AVR_IOCTL_UART_SET_FLAGS('0'), &flags);
  avr_irq_register_notify(avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_OUTPUT), transmit, NULL);
  avr_irq_t *receive = avr_io_getirq(avr, AVR_IOCTL_UART_GETIRQ('0'), UART_IRQ_INPUT);
  avr_irq_t *pedal = avr_io_getirq(avr, AVR_IOCTL_IOPORT_GETIRQ('D'), 2);

  double start = seconds();
  int before = -1;
  for (long us = 50;; us += 50) {
    while (avr->cycle < us * 16) avr_run(avr);
    char byte;
    if (us % 200 == 0 && read(serial, &byte, 1) == 1) avr_raise_irq(receive, (uint8_t)byte);
    if (us % 200 == 0 && read(0, &byte, 1) == 1) {
      avr_ioport_external_t pull = {.name = 'D', .mask = 4, .value = byte == '1' ? 0 : 4};
      avr_ioctl(avr, AVR_IOCTL_IOPORT_SET_EXTERNAL('D'), &pull);
      avr_raise_irq(pedal, byte != '1');
    }
    uint8_t *ram = avr->data;
    int left = duty(ram, TCCR1A, 7, OCR1A, PORTB, 1), right = duty(ram, TCCR1A, 5, OCR1B, PORTB, 2);
    int led = duty(ram, TCCR2A, 5, OCR2B, PORTD, 3), ttl = ram[PORTB] & 1;
    int state = left | right << 8 | led << 16 | ttl << 24;
    if (state != before || us % 10000 == 0) printf("%ld %d %d %d %d\n", us, left, right, led, ttl);
    before = state;
    if (us % 1000 == 0) {
      fflush(stdout);
      double ahead = us / 1e6 - (seconds() - start);
      if (ahead > 0) usleep(ahead * 1e6);
    }
  }
}
