"""Shows a stimulus for each line of input, and holds it until the next. Run by test_window.py."""

import sys

from rtmsi.booth.window import Window
from rtmsi.design.paradigm_file import load_paradigm
from rtmsi.design.rig import load_rig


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
window = Window(load_paradigm(sys.argv[1]), load_rig(sys.argv[2]))
for line in sys.stdin:
    name, level = line.split()
    for _ in range(3):
        window.draw_fixation() if name == "fixation" else window.draw(name, float(level))
        window.draw_patch(name == "corner")
        window.flip(window.next_flip())
    print("shown", flush=True)
window.close()
