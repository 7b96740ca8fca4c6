"""An amplifier's trigger input: prints when each code arrives on a new serial port. It needs root, to come first."""

import os
import sys
import time
import tty

os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(1))
master, port = os.openpty()
tty.setraw(port)
os.symlink(os.ttyname(port), sys.argv[1])  # noqa: PTH211
while code := os.read(master, 1):
    if code[0]:
        print(time.monotonic(), code[0], flush=True)
