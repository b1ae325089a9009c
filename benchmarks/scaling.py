"""How the time grows with the events, the steps and the threads; and the time to start."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import hawkesctl as hk
from benchmarks.measure import (
    best_of,
    bundled_model,
    format_duration,
    format_ratio,
    print_table,
    time_simulate,
)

Row = tuple[str, ...]


def _row(change: str, before: float, after: float, most: float | None) -> Row:
    return (
        change,
        format_duration(before),
        format_duration(after),
        *format_ratio(after / before, most=most),
    )


def _activity() -> Iterator[Row]:
    for method, most in ("resolvent", 1.5), ("matched", 3):
        for name, steps in (
            ("paper-exponential", 16),
            ("paper-exponential", 200),
            ("paper-exponential", 1000),
            ("paper-fractional", 80),
        ):
            work = partial(time_simulate, paths=3 * 10**7 // steps, method=method, steps=steps)
            low, high = (work(bundled_model(name, f"g0={g0}")).seconds for g0 in (1e3, 1e7))
            yield _row(f"g0 from 1e3 to 1e7: `{method}`, {name}, {steps:,} steps", low, high, most)


def _long_grids() -> Iterator[Row]:
    work = partial(time_simulate, bundled_model("paper-fractional"), method="ivi")
    for paths in 1, 256:
        short, long = (work(paths=paths, steps=steps).seconds for steps in (10**4, 10**5))
        yield _row(f"10⁴ to 10⁵ steps: `ivi`, paper-fractional, paths: {paths}", short, long, 20)
    short, long = (work(paths=1, steps=steps).seconds for steps in (10**5, 10**6))
    yield _row("10⁵ to 10⁶ steps: the same, paths: 1", short, long, None)


def _threads() -> Iterator[Row]:
    for name, paths, keys in (
        ("paper-exponential", 10**6, {"method": "resolvent", "steps": 200}),
        ("paper-exponential", 3 * 10**7, {"method": "matched", "steps": 8}),
        ("omori", 200_000, {"method": "population", "save": ["events"]}),
    ):
        # In alternating pairs, because a shared machine's speed drifts over seconds.
        work = partial(time_simulate, bundled_model(name), paths, repeats=1, **keys)
        pairs = np.array([[work(threads=n).seconds for n in (1, 2)] for _ in range(9)])
        gains = pairs[:, 0] / pairs[:, 1]
        times = map(format_duration, np.median(pairs, axis=0))
        spread = f"{min(gains):.2f} to {max(gains):.2f}"
        yield f"`{keys['method']}`, {name}", *times, spread, *format_ratio(np.median(gains), 1.7)


def _factors() -> Iterator[Row]:
    model = bundled_model("paper-fractional")
    work = partial(time_simulate, model, 100_000, method="resolvent", steps=2000)
    full = work().seconds
    for factors in None, 2, 4, 8, 16:
        law = hk.exact_law(model, method="matched", steps=512, factors=factors)
        seconds = work(factors=factors).seconds if factors else full
        yield (
            str(factors or "none"),
            f"{law.scheme.kolmogorov:.1e}",
            format_duration(seconds),
            format_ratio(full / seconds)[0],
        )


def _start_up() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:

        def seconds_to_run(*command: str) -> float:
            start = partial(subprocess.run, command, cwd=folder, check=True, capture_output=True)
            return best_of(start, 7).seconds

        numba = seconds_to_run(sys.executable, "-c", "import numba")
        program = str(Path(sys.executable).with_name("hawkesctl"))
        for argument, most in ("simulate", 4), ("--help", 1):
            yield _row(f"`hawkesctl {argument}`", numba, seconds_to_run(program, argument), most)


def run() -> None:
    header = ("Change", "Before", "After", "Time ratio", "Target")
    print_table("More events", header, _activity())
    print_table("More steps", header, _long_grids())
    print_table(
        "Two threads",
        ("Work", "One", "Two", "Range of 9 pairs", "Median speed-up", "Target"),
        _threads(),
    )
    header = ("`factors`", "Distance to the exact law", "Time", "Speed-up")
    print_table(
        "Factors: `resolvent`, paper-fractional, 2,000 steps, 10⁵ paths", header, _factors()
    )
    print_table(
        "Start-up", ("Whole process", "`import numba`", "Ours", "Time ratio", "Target"), _start_up()
    )
