"""The first `hawkesctl simulate` on a machine, which compiles its loops."""

import os
import subprocess
import sys
import tempfile
from functools import partial

from benchmarks.measure import best_of, format_duration, format_ratio, print_table


def _python(*words: str) -> None:
    """Runs Python with an empty folder for its results, and another for compiled code."""
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": os.path.join(folder, "cache")}
        command = [sys.executable, *words]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)


def run() -> None:
    numba = best_of(partial(_python, "-c", "import numba"), 7).seconds
    first = best_of(partial(_python, "-m", "hawkesctl", "simulate", "--threads", "1")).seconds
    times = format_duration(numba), format_duration(first), *format_ratio(first / numba, most=20)
    header = ("Whole process", "`import numba`", "Ours", "Time ratio", "Target")
    print_table("The first run", header, [("`hawkesctl simulate`, with an empty cache", *times)])
