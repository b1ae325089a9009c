"""A loop that asks for one short path at a time, as a calibration does."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

import hawkesctl as hk
from benchmarks.measure import (
    best_of,
    bundled_model,
    format_duration,
    format_ratio,
    print_table,
    require_law,
)
from benchmarks.peers import Simulator, hawkes_rs

_CALLS = 2_000
_MODEL = bundled_model("paper-exponential")


def _ours(model: hk.Model, seed: int) -> np.ndarray:
    return hk.simulate(model, paths=1, seed=seed, save=["events"]).event_times


def _nearby_scale(seed: int) -> float:
    """Returns a new kernel scale for each seed, so near the first that one law tests them all."""
    return _MODEL.kernel.c * (1 - 1e-9 * seed)


def _ours_anew(seed: int) -> np.ndarray:
    kernel = hk.Exponential(c=_nearby_scale(seed), b=_MODEL.kernel.b)
    return _ours(hk.Model(kernel=kernel, g0=_MODEL.g0.value, T=_MODEL.T), seed)


def _theirs_anew() -> Simulator:
    from hawkes.univariate import Parameters, simulate

    g0 = _MODEL.g0.value
    b = _MODEL.kernel.b
    end = _MODEL.T
    return lambda seed: simulate(Parameters(g0, _nearby_scale(seed) / b, b), end, seed)


def _seconds_a_call(who: str, simulate: Callable[[int], np.ndarray]) -> float:
    seconds, counts = best_of(lambda: [len(simulate(seed)) for seed in range(_CALLS)], 7)
    require_law(who, np.array(counts), _MODEL)
    return seconds / _CALLS


def _rows() -> Iterator[tuple[str, ...]]:
    for work, mine, theirs, target in (
        ("the same model", partial(_ours, _MODEL), hawkes_rs(_MODEL), 30),
        ("a new model", _ours_anew, _theirs_anew(), 100),
    ):
        our_seconds = _seconds_a_call("hawkesctl", mine)
        their_seconds = _seconds_a_call("hawkes-rs", theirs)
        times = format_duration(our_seconds), format_duration(their_seconds)
        yield work, *times, *format_ratio(our_seconds / their_seconds, most=target)


def run() -> None:
    header = "paper-exponential's events, a new seed each call", "Ours", "hawkes-rs", "Time ratio"
    print_table("One short path", (*header, "Target"), _rows())
