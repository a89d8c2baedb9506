"""Timing, and the ratios that the benchmarks report."""

import json
import os
import re
import resource
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple


class Ratio(NamedTuple):
    """How many times better bayeslife is; ``sound`` is any other condition on the result."""

    title: str
    value: float
    target: float
    detail: str
    sound: bool = True

    @property
    def met(self):
        return self.sound and self.value >= self.target

    def __str__(self):
        verdict = "ok  " if self.met else "MISS"
        target = f"target {self.target:g}x" if self.target else "no target"
        return f"{verdict} {self.value:6.2f}x ({target})  {self.title}: {self.detail}"


def best_time(function, repeats=5):
    """The least time of several calls, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return min(times), result


def in_new_process(*arguments, **environment):
    """Run Python, and return the JSON on its last line of output."""
    done = subprocess.run(
        [sys.executable, *arguments], env=os.environ | environment, capture_output=True, text=True
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    return json.loads(done.stdout.splitlines()[-1])


def empty_caches(folder):
    """The environment in which all compiled code is kept in this folder."""
    return {
        "PYTENSOR_FLAGS": f"base_compiledir={folder}",
        "NUMBA_CACHE_DIR": f"{folder}/numba",
        "BAYESLIFE_CACHE_DIR": f"{folder}/bayeslife",
    }


def peak_bytes():
    """The most memory that this process has held. On Linux, getrusage would count its parent's."""
    status = Path("/proc/self/status")
    if status.exists():
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status.read_text())[1])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
