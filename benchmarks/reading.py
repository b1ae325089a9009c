"""Reading long event files: the time beside Arrow's own CSV reader, and the memory of a check."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv

import hawkesctl as hk
from benchmarks.measure import best_of, format_duration, format_ratio, print_table

START = "2020-01-01"
MOST_GB = 1.5


def _write_trades(path: Path, rows: int) -> np.ndarray:
    """Writes about a trade a second, and returns their times in microseconds from the start."""
    rng = np.random.default_rng(1)
    ticks = np.cumsum(np.ceil(rng.exponential(1e6, rows)).astype(np.int64))
    trades = {
        "time": np.datetime64(START, "us") + ticks,
        "side": pa.array(["buy", "sell"]).take(rng.integers(2, size=rows)),
        "size": rng.lognormal(3, 1, rows).round(2),
    }
    pyarrow.csv.write_csv(pa.table(trades), path)
    return ticks


def _times(path: Path) -> Iterator[tuple[str, ...]]:
    ticks = _write_trades(path, 2 * 10**6)
    one_thread = pyarrow.csv.ReadOptions(use_threads=False)
    arrow = best_of(partial(pyarrow.csv.read_csv, path, one_thread), 4).seconds
    for what, columns in (
        ("The times", {}),
        ("Times, types and marks", {"type_column": "side", "mark_column": "size"}),
    ):
        ours = best_of(partial(hk.read_events, path, unit="second", origin=START, **columns), 4)
        if not np.array_equal(np.round(ours.result.times * 1e6), ticks):
            raise SystemExit("hk.read_events gives other times than were written")
        yield (
            what,
            format_duration(ours.seconds),
            format_duration(arrow),
            *format_ratio(ours.seconds / arrow, most=3),
        )


def _memory(path: Path) -> Iterator[tuple[str, ...]]:
    # The peak of a child starts from that of its parent, so a small Python stands between them.
    watch = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], check=True, capture_output=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    end = _write_trades(path, 10**7)[-1] / 1e6 + 1
    config = path.with_suffix(".yaml")
    config.write_text(f"kernel: {{type: exponential, c: 0.1, b: 1}}\ng0: 0.9\nT: {end}\n")
    check = [sys.executable, "-m", "hawkesctl", "check", config, path, "--unit", "second"]
    work = partial(subprocess.check_output, [sys.executable, "-c", watch, *check])
    seconds, peak = best_of(work, 1)
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    used = int(peak) * bytes_per_unit / 1e9
    target = f"< {MOST_GB} GB"
    if used >= MOST_GB:
        target += " **missed**"
    yield f"{path.stat().st_size / 1e6:.0f} MB", format_duration(seconds), f"{used:.2f} GB", target


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "trades.csv")
        header = ("Read", "`hk.read_events`", "`pyarrow.csv`, one thread", "Ratio", "Target")
        print_table("Reading 2 × 10⁶ dated rows of three columns", header, _times(path))
        header = ("File", "Time", "Peak memory", "Target")
        print_table("`hawkesctl check` on 10⁷ such rows", header, _memory(path))
