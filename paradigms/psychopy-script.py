"""A plain PsychoPy experiment that sends its trials to rtmsi, and stops once the race model is violated.

Try it with a simulated participant:   rtmsi demo psychopy-script.py
In the booth, start the monitor first: rtmsi monitor --markers rtmsi-script --record sub-01.xdf
and then:                              python psychopy-script.py

The four lines that rtmsi needs are marked. The rest is ordinary PsychoPy.
"""

import random
import subprocess
import sys

from psychopy import core, logging, prefs, visual
from psychopy.hardware.keyboard import Keyboard

import rtmsi

# On Linux, Psychtoolbox can crash unless the account has the right to real-time priority. See `rtmsi check`.
has_real_time = sys.platform != "linux" or subprocess.run(["chrt", "--fifo", "5", "true"]).returncode == 0
if not has_real_time:
    print("Warning: with no right to real-time priority, keys are read from the window, and RTs are less exact.")
    logging.console.setLevel(logging.ERROR)
prefs.hardware["audioLib"] = ["ptb"]
from psychopy import sound  # noqa: E402

TRIALS = 60  # of each condition
RESPONSE_S = 0.7

win = visual.Window((800, 600), color="black", units="height")
cross = visual.TextStim(win, "+", height=0.05)
disc = visual.Circle(win, radius=0.08, fillColor="red")
beep = sound.Sound(1000, secs=0.05, volume=0.1)
keyboard = Keyboard(backend="ptb" if has_real_time else "event")

with rtmsi.connect() as link:  # rtmsi: waits until the monitor listens
    visual.TextStim(win, "Press the space bar as soon as you see or hear anything.", height=0.04).draw()
    win.flip()
    core.wait(3)

    for condition in random.sample(["A", "V", "AV"] * TRIALS, 3 * TRIALS):
        cross.draw()
        win.flip()
        core.wait(random.uniform(0.3, 0.9), hogCPUperiod=0)
        cross.draw()
        win.flip()  # so that the next flip is one frame away

        if "A" in condition:
            beep.play(when=win.getFutureFlipTime(clock="ptb"))
        link.onset(win, condition)  # rtmsi: stamped at the next flip
        win.callOnFlip(keyboard.clock.reset)
        win.callOnFlip(keyboard.clearEvents)
        for _ in range(3):
            if "V" in condition:
                disc.draw()
            cross.draw()
            win.flip()
        cross.draw()
        win.flip()

        keys = keyboard.waitKeys(RESPONSE_S, ["space", "escape"], waitRelease=False, clear=False) or []
        beep.stop()
        if "escape" in keys:
            break
        if keys:
            link.response(keys[0].name, keys[0].rt)  # rtmsi
        if conclusions := link.conclusions:  # rtmsi: these may be read after every trial
            print(*conclusions, sep="\n")
            break

win.close()
