"""The plainest PsychoPy loop that shows, plays and triggers what benchmarks/booth.py has rtmsi present."""

import json
import sys
import time
from pathlib import Path

import numpy as np
import serial
from psychopy import visual
from psychtoolbox import GetSecs, audio

from rtmsi.timing import now

PERIOD, FRAMES, ON = 1 / 60, 48, 30
trials, port = int(sys.argv[1]), serial.Serial(sys.argv[2])
win = visual.Window(fullscr=True, color="black", units="pix", checkTiming=False)
disc = visual.Circle(win, 21, fillColor="white", lineColor=None)
cross = visual.ShapeStim(win, vertices="cross", size=7, fillColor="grey", lineColor=None)
# With a folder of pictures, trials show them in turn as a video of 30 frames a second and as a sequence at 6 Hz.
files = sorted(Path(sys.argv[3]).glob("*.png")) if sys.argv[3:] else []
pictures = [visual.ImageStim(win, file, size=(210, 158), interpolate=True) for file in files]
for picture in pictures:
    picture.draw()
card = audio.Stream(mode=9, latency_class=1, channels=2)
card.start(0, 0, 1)
voice = audio.Slave(card.handle, channels=2)
voice.fill_buffer(np.tile(0.02 * np.sin(np.arange(24000) * 2 * np.pi / 96), (2, 1)).T)
print("ready", flush=True)
sys.stdin.readline()

for _ in range(10):
    win.flip()
late, work, flips, flipped = [], [], [], now()
for frame in range(-12, trials * FRAMES - 12):
    due = flipped + PERIOD
    if frame % FRAMES == FRAMES - 12:
        voice.start(1, GetSecs() + due + 12 * PERIOD - now(), 0)
    if pictures and 0 <= frame % FRAMES < ON:
        pictures[frame % FRAMES // (10 if frame // FRAMES % 2 else 2)].draw()
    elif 0 <= frame % FRAMES < ON:
        disc.fillColor = [np.cos(2 * np.pi * 18 * (frame % FRAMES) * PERIOD)] * 3
        disc.draw()
    cross.draw()
    work.append(now() - flipped)
    win.flip()
    late.append((flipped := now()) - due)
    if frame % FRAMES in (0, 1):
        port.write(bytes([1 - frame % FRAMES]))
        flips += [flipped] * (frame % FRAMES == 0)
time.sleep(0.3)
print(json.dumps({"late": late, "work": work, "flips": flips}))
