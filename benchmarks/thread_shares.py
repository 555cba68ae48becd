"""Run a command of ours, and write how its CPU time is shared among its threads and how much held the GIL.

    python thread_shares.py LIBRARY REPORT.json COMMAND...

LIBRARY is gil.c, compiled with `cc -shared -fPIC`. Python's own start-up counts as the main thread's, with
the GIL.
"""

import ctypes
import json
import os
import sys
import time
from collections import Counter

library, report = sys.argv[1:3]
sys.argv[1:3] = []
profiler = ctypes.PyDLL(library)
start_up = time.process_time()
profiler.sample_every(1000)
try:
    from fastngram.__main__ import main

    main()
finally:
    profiler.sample_every(0)
    seconds = time.process_time()
    count = ctypes.c_int.in_dll(profiler, "sample_count").value
    per_sample = (seconds - start_up) / count
    samples = ctypes.c_int * count
    threads = Counter(samples.in_dll(profiler, "thread_of_sample"))
    by_thread = Counter({thread: own * per_sample for thread, own in threads.items()})
    by_thread[os.getpid()] += start_up
    with_gil = sum(samples.in_dll(profiler, "sample_held_gil")) * per_sample + start_up
    shares = {
        "seconds": seconds,
        "busiest": max(by_thread.values()) / seconds,
        "main": by_thread[os.getpid()] / seconds,
        "gil": with_gil / seconds,
    }
    with open(report, "w") as file:
        json.dump(shares, file)
