"""Timing, and the table of results."""

import os
import subprocess
import sys
import time
from statistics import median

# The child reports its own peak. The kernel's figure for a child starts at its parent's size.
_WITH_PEAK = """
import atexit, re, sys
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
from tailrace.__main__ import main
main()
"""


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def side_by_side(repeats, *works):
    """The median time of each. They take turns, so that a slow spell hits them alike."""
    rounds = [[seconds(work) for work in works] for _ in range(repeats)]
    return [median(times) for times in zip(*rounds, strict=True)]


def process(*arguments, status=0):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [sys.executable, *map(str, arguments)]

    def run():
        done = subprocess.run(command, capture_output=True, env=environment)
        if done.returncode != status:
            raise RuntimeError(f"exit status {done.returncode}: {done.stderr[-500:]}")
        return done.stdout

    return run


def tailrace(*arguments):
    return process("-m", "tailrace", *arguments)


def seconds_and_mib(*arguments, status=0):
    start = time.perf_counter()
    printed = process("-c", _WITH_PEAK, *arguments, status=status)()
    return time.perf_counter() - start, int(printed.split()[-1]) / 1024


def report(work, measured, yardstick, ratio, *, at_most=None, at_least=None):
    met = ratio <= at_most if at_least is None else ratio >= at_least
    target = f"≤ {at_most}" if at_least is None else f"≥ {at_least}"
    cells = [work, measured, yardstick, f"{ratio:,.2f}", target, "met" if met else "**missed**"]
    print(f"| {' | '.join(cells)} |", flush=True)


def ms(duration):
    return f"{duration * 1000:,.2f} ms" if duration < 0.01 else f"{duration * 1000:,.0f} ms"
