"""Inputs and measures that the benchmarks share."""

import resource
import sys
import time
import warnings
from pathlib import Path

import wfqc

DATA = Path(__file__).parent / "data"
EXAMPLES = Path(__file__).parent.parent / "circuits"
warnings.simplefilter("ignore", wfqc.Notice)


def orthogonal(dimensions, points=32, length=12.0, **grid):
    target = {"kind": "orthogonal-mixture", "dimensions": dimensions}
    return {"target": target, "grid": {"points": points, "length": length, **grid}}


def timed(function, *args, **kwargs):
    start = time.perf_counter()
    result = function(*args, **kwargs)
    return result, time.perf_counter() - start


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def run_parts(**parts):
    """Run the parts named on the command line, or all of them."""
    for name in sys.argv[1:] or parts:
        print(f"\n{name}: {parts[name].__doc__}", flush=True)
        parts[name]()
