"""The grid samplers against plain NumPy, and against the time to draw their uniforms."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measure import (
    best_of,
    bundled_model,
    format_duration,
    format_ratio,
    print_table,
    time_simulate,
)
from benchmarks.plain import grid
from benchmarks.plain.models import PLAIN_MODELS
from hawkesctl.sampling.lanes import aligned_zeros
from hawkesctl.sampling.streams import fill_uniform, new_stream

_CELLS = 10**8
_PLAIN_BATCHES = (1_000, 4_000, 16_000)  # the baseline gets whichever suits the cache best
_UNIFORMS_A_STEP = {"explicit": 1, "ivi": 3, "resolvent": 3, "matched": 2}  # at small counts


def _plain_rows() -> Iterator[tuple[str, ...]]:
    for name, steps, target in (
        ("paper-exponential", 200, 10),
        ("paper-fractional", 80, 8),
        ("paper-fractional", 1000, 6),
    ):
        paths = _CELLS // steps
        timed = time_simulate(
            bundled_model(name), paths, method="resolvent", steps=steps, save=["Lambda_T"]
        )
        mine = timed.seconds / _CELLS
        sample = grid.resolvent(PLAIN_MODELS[name], steps)
        rng = np.random.default_rng(1)
        plain = min(best_of(partial(sample, rng, n), 2).seconds / n / steps for n in _PLAIN_BATCHES)
        yield (
            f"`resolvent`, {name}, {steps:,} steps",
            format_duration(mine),
            format_duration(plain),
            *format_ratio(plain / mine, target),
        )


def _seconds_a_uniform() -> float:
    stream = new_stream(1)
    out = aligned_zeros(2**14)
    calls = 5_000
    timed = best_of(lambda: [fill_uniform(stream, out) for _ in range(calls)])
    return timed.seconds / calls / out.size


def _floor_rows() -> Iterator[tuple[str, ...]]:
    """Compares each scheme's step with its floor, the time that its uniforms alone would take."""
    uniform = _seconds_a_uniform()
    for method, uniforms in _UNIFORMS_A_STEP.items():
        timed = time_simulate(
            bundled_model("paper-exponential"), _CELLS // 200, method=method, steps=200
        )
        step = timed.seconds / _CELLS
        yield (
            f"`{method}`",
            str(uniforms),
            format_duration(uniforms * uniform),
            format_duration(step),
            format_ratio(step / uniforms / uniform)[0],
        )


def run() -> None:
    header = "Work", "Ours, a step", "NumPy, a step", "Speed-up", "Target"
    print_table("Against plain NumPy", header, _plain_rows())
    header = (
        "paper-exponential, 200 steps",
        "Uniforms a step",
        "Drawing them",
        "A step",
        "Over the floor",
    )
    print_table("Against the floor", header, _floor_rows())
