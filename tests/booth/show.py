"""Shows a stimulus for each line of input, and holds it until the next. Run by test_window.py."""

import sys

from rtmsi.booth.window import Window
from rtmsi.design.paradigm import load_paradigm
from rtmsi.design.rig import load_rig

window = Window(load_paradigm(sys.argv[1]), load_rig(sys.argv[2]))
for line in sys.stdin:
    name, level = line.split()
    for _ in range(3):
        window.draw_fixation() if name == "fixation" else window.draw(name, float(level))
        window.flip(window.next_flip())
    print("shown", flush=True)
window.close()
