"""Shows a stimulus for each line of input, and holds it until the next. Run by test_window.py."""

import sys

from rtmsi.booth.screen.window import Window
from rtmsi.design.loading.paradigm_file import load_paradigm
from rtmsi.design.rig.model import load_rig
from rtmsi.design.stimuli.base import Draw


def pretend_retina():
    """PsychoPy then has two pixels to the point, and the X window's pixels stand for the framebuffer's."""
    from psychopy import visual

    real = visual.Window.__init__

    def init(self, *args, **options):
        real(self, *args, **options)
        self.backend._frameBufferSize = self.clientSize.copy()
        self.useRetina, self.clientSize = True, self.clientSize // 2

    visual.Window.__init__ = init


if "retina" in sys.argv:
    pretend_retina()
paradigm = load_paradigm(sys.argv[1])
window = Window(paradigm, load_rig(sys.argv[2]))
for line in sys.stdin:
    name, level, item = line.split()
    for _ in range(3):
        if name == "message":
            window.draw_text(paradigm.instructions)
        elif name != "fixation":
            window.draw(name, float(level), Draw(int(item)))
        if name == "fixation" or "fixation" in sys.argv:
            window.draw_fixation()
        window.draw_patch(name == "corner")
        window.flip(window.next_flip())
    print("shown", flush=True)
window.close()
