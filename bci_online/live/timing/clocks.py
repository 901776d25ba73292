"""The daemon reads the time only here, so that it can also be run in simulated time."""

import time

import pylsl

lsl = pylsl.local_clock
"""The clock of stamps. It stands still while a laptop sleeps."""
unix = time.time
stopwatch = time.perf_counter
"""For short spans: cheaper to read than the LSL clock."""
sleep = time.sleep
