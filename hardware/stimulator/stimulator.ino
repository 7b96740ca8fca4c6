// rtmsi stimulator, protocol 1, for an Arduino Uno or Nano (ATmega328P, 16 MHz).
// README.md beside this file gives the wiring and the protocol.
#include <Arduino.h>
#include <avr/wdt.h>

const uint8_t OUTPUTS = 3;
const uint8_t OUTPUT_PINS[OUTPUTS] = {9, 10, 3};  // left tactor, right tactor, LED
const uint8_t TTL_PIN = 8;
const uint8_t PEDAL_PIN = 2;

const uint8_t SLOTS = 16;
const uint8_t FIRE = 0x80, TTL = 0xFE, ALL_OFF = 0xFF;
const uint32_t MAX_ON_US = 5000000;
const uint32_t GRACE_US = 20000;      // lets a pattern of exactly the maximum end by itself
const uint32_t REST_US = 100000;      // a shorter pause does not restart the count
const uint32_t LOCKOUT_US = 1000000;  // after the limit was reached
const uint32_t DEBOUNCE_US = 10000;

struct Pattern {
  uint32_t duration, gap, ramp;  // microseconds
  uint32_t carrier, modulation;  // 2^32 is one cycle per microsecond
  uint8_t outputs, pulses, amplitude, depth, phase, square;
};

struct Voice {
  Pattern pattern;
  uint32_t start, pulseStart, busySince, idleSince;
  uint8_t pulsesLeft;
  bool rested, locked;
};

Pattern slots[SLOTS];
Voice voices[OUTPUTS];
uint8_t rise[256];  // (1 - cos) / 2 over one cycle

char line[96];
uint8_t lineLength = 0;
bool lineOverflowed = false;

uint32_t ttlWidth = 10000, ttlEdge = 0;
uint8_t ttlWaiting = 0;
bool ttlHigh = false, ttlResting = false;

bool pedalDown = false;
uint32_t pedalEdge = 0;

uint8_t scale(uint8_t value, uint8_t gain) { return (uint16_t(value) * (gain + 1)) >> 8; }

void stop(uint8_t output, uint32_t now) {
  if (voices[output].pulsesLeft) voices[output].idleSince = now;
  voices[output].pulsesLeft = 0;
  analogWrite(OUTPUT_PINS[output], 0);
}

void allOff() {
  for (uint8_t output = 0; output < OUTPUTS; output++) stop(output, micros());
  ttlWaiting = 0;
}

void fire(uint8_t slot) {
  uint32_t now = micros();
  if (slot >= SLOTS || !slots[slot].outputs) {
    Serial.println(F("ERR unarmed"));
    return;
  }
  for (uint8_t output = 0; output < OUTPUTS; output++) {
    Voice &voice = voices[output];
    if (!(slots[slot].outputs & (1 << output))) continue;
    if (voice.locked) {
      Serial.println(F("LIMIT"));
      continue;
    }
    if (voice.rested) voice.busySince = now;
    voice.rested = false;
    voice.pattern = slots[slot];
    voice.start = voice.pulseStart = now;
    voice.pulsesLeft = voice.pattern.pulses;
  }
}

uint8_t level(const Voice &voice, uint32_t now) {
  const Pattern &pattern = voice.pattern;
  uint32_t into = now - voice.pulseStart;
  if (into >= pattern.duration) return 0;
  uint8_t value = pattern.amplitude;
  if (pattern.carrier) value = scale(value, rise[(into * pattern.carrier) >> 24]);
  if (pattern.depth) {
    uint8_t turn = uint8_t(((now - voice.start) * pattern.modulation) >> 24) - pattern.phase;
    uint8_t trough = pattern.square ? (turn < 128 ? 0 : 255) : rise[turn];
    value = scale(value, 255 - scale(trough, pattern.depth));
  }
  uint32_t edge = min(into, pattern.duration - into);
  if (edge < pattern.ramp) value = scale(value, rise[edge * 128 / pattern.ramp]);
  return value;
}

void play(uint8_t output) {
  Voice &voice = voices[output];
  uint32_t now = micros();
  if (!voice.pulsesLeft) {
    if (now - voice.idleSince >= (voice.locked ? LOCKOUT_US : REST_US)) {
      voice.rested = true;
      voice.locked = false;
    }
    return;
  }
  // This holds whatever the host sends, and whether or not it is still there.
  if (now - voice.busySince > MAX_ON_US + GRACE_US) {
    stop(output, now);
    voice.locked = true;
    Serial.println(F("LIMIT"));
    return;
  }
  uint32_t into = now - voice.pulseStart;
  if (voice.pulsesLeft == 1 && into >= voice.pattern.duration) {
    stop(output, now);
    return;
  }
  if (voice.pulsesLeft > 1 && into >= voice.pattern.duration + voice.pattern.gap) {
    voice.pulseStart += voice.pattern.duration + voice.pattern.gap;
    voice.pulsesLeft--;
  }
  analogWrite(OUTPUT_PINS[output], level(voice, now));
}

// Each pulse is followed by as long a rest, so that two in a row stay two.
void runTtl() {
  uint32_t now = micros();
  if (ttlHigh || ttlResting) {
    if (now - ttlEdge < ttlWidth) return;
    ttlResting = ttlHigh;
    ttlHigh = false;
  } else if (ttlWaiting) {
    ttlWaiting--;
    ttlHigh = true;
  } else {
    return;
  }
  digitalWrite(TTL_PIN, ttlHigh);
  ttlEdge = now;
}

// The first edge is stamped, and the bounces after it are ignored.
void watchPedal() {
  uint32_t now = micros();
  bool down = !digitalRead(PEDAL_PIN);
  if (down == pedalDown || now - pedalEdge < DEBOUNCE_US) return;
  pedalDown = down;
  pedalEdge = now;
  Serial.print(down ? F("P 1 ") : F("P 0 "));
  Serial.println(now);
}

bool readNumbers(uint32_t *numbers, uint8_t count) {
  char *at = line + 1;
  for (uint8_t k = 0; k < count; k++) {
    if (at[0] != ' ' || !isdigit(at[1])) return false;
    numbers[k] = strtoul(at, &at, 10);
  }
  return !*at;
}

bool arm() {
  uint32_t n[12];
  if (!readNumbers(n, 12)) return false;
  uint32_t slot = n[0], outputs = n[1], duration = n[2], gap = n[3], pulses = n[4], ramp = n[5];
  if (slot >= SLOTS || !outputs || outputs >= (1 << OUTPUTS) || !pulses || pulses > 100) return false;
  if (!duration || duration > MAX_ON_US || gap > MAX_ON_US || ramp > duration) return false;
  if (pulses * duration + (pulses - 1) * gap > MAX_ON_US) return false;
  if (n[7] > 255 || n[9] > 255 || n[10] > 255 || n[11] > 1) return false;
  slots[slot] = {duration,         gap,             ramp,          n[6],          n[8],
                 uint8_t(outputs), uint8_t(pulses), uint8_t(n[7]), uint8_t(n[9]), uint8_t(n[10]),
                 uint8_t(n[11])};
  return true;
}

bool setTtlWidth() {
  uint32_t width;
  if (!readNumbers(&width, 1) || width < 100 || width > 100000) return false;
  ttlWidth = width;
  return true;
}

void obey() {
  if (!strcmp(line, "?")) {
    Serial.println(F("RTMSI-STIM 1 tactors=2 slots=16 max_on_ms=5000"));
  } else if (!strcmp(line, "T")) {
    uint32_t now = micros();
    Serial.print(F("T "));
    Serial.println(now);
  } else {
    bool done = !lineOverflowed && ((line[0] == 'A' && arm()) || (line[0] == 'W' && setTtlWidth()));
    Serial.println(done ? F("OK") : F("ERR refused"));
  }
}

// Bytes from 0x80 up act at once, even in the middle of a line.
void receive(uint8_t byte) {
  if (byte == ALL_OFF) {
    allOff();
  } else if (byte == TTL) {
    if (ttlWaiting < 8) ttlWaiting++;
  } else if (byte >= FIRE) {
    fire(byte - FIRE);
  } else if (byte == '\n') {
    line[lineLength] = 0;
    if (lineLength) obey();
    lineLength = 0;
    lineOverflowed = false;
  } else if (lineLength == sizeof line - 1) {
    lineOverflowed = true;
  } else if (byte != '\r') {
    line[lineLength++] = byte;
  }
}

void setup() {
  MCUSR = 0;
  wdt_disable();
  for (uint8_t output = 0; output < OUTPUTS; output++) {
    pinMode(OUTPUT_PINS[output], OUTPUT);
    voices[output].rested = true;
  }
  pinMode(TTL_PIN, OUTPUT);
  pinMode(PEDAL_PIN, INPUT_PULLUP);
  // PWM at 31 kHz, which is neither heard nor felt.
  TCCR1B = (TCCR1B & 0xF8) | 1;
  TCCR2B = (TCCR2B & 0xF8) | 1;
  for (uint16_t k = 0; k < 256; k++) rise[k] = lround(127.5 * (1 - cos(k * PI / 128)));
  Serial.begin(115200);
  Serial.println(F("BOOT"));
  // If the loop ever hangs, the reset switches every output off.
  wdt_enable(WDTO_250MS);
}

void loop() {
  wdt_reset();
  if (Serial.available()) receive(Serial.read());
  runTtl();
  for (uint8_t output = 0; output < OUTPUTS; output++) play(output);
  watchPedal();
}
