"""A different model for each path, and paths that stop at `max_events`."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import hawkesctl as hk
from benchmarks.measure import (
    best_of,
    bundled_model,
    format_duration,
    format_ratio,
    print_table,
    require_law,
    time_simulate,
)

_MODELS = 100_000
# Each parameter is uniform within this share of the model's own.
_SPREAD = 0.1
# The law is checked on draws that differ by so little that one model's law tests them all.
_TINY_SPREAD = 1e-9

_EXPONENTIAL = bundled_model("paper-exponential")
_OTHERS = {
    "power law, T 20": hk.Model(kernel=hk.PowerLaw(c=0.055, delta=0.055, p=1.4), g0=2, T=20),
    "paper-gamma": bundled_model("paper-gamma"),
    "singular gamma, T 20": hk.Model(kernel=hk.Gamma(c=0.9, b=3, alpha=0.6), g0=2, T=20),
}


def _draws(model: hk.Model, spread: float, rows: int = _MODELS) -> dict[str, np.ndarray]:
    """Returns a column for the baseline, and for every parameter of the kernel."""
    generator = np.random.default_rng(0)
    values = {f"kernel.{name}": value for name, value in model.kernel.model_dump().items()}
    values["g0"] = model.g0.value
    return {key: x * generator.uniform(1 - spread, 1 + spread, rows) for key, x in values.items()}


def _seconds_a_path(model: hk.Model, paths: int, repeats: int = 7, **keys: Any) -> float:
    """Returns the best time of a call on one thread, with all its set-up, over its paths."""
    keys = {"save": ["N_T", "Lambda_T"]} | keys
    return time_simulate(model, paths, repeats, **keys).seconds / paths


def _seconds_a_model(model: hk.Model, **keys: Any) -> float:
    alike = hk.simulate(model, draws=_draws(model, _TINY_SPREAD), seed=1, **keys)
    require_law("draws", alike.N_T, model)
    return _seconds_a_path(model, _MODELS, draws=_draws(model, _SPREAD), **keys)


def _hawkes_rs_seconds_a_model() -> float:
    from hawkes.univariate import Parameters, simulate

    draws = _draws(_EXPONENTIAL, _SPREAD)
    ratios = draws["kernel.c"] / draws["kernel.b"]
    rows = list(zip(draws["g0"].tolist(), ratios.tolist(), draws["kernel.b"].tolist(), strict=True))
    end = _EXPONENTIAL.T

    def loop() -> list[np.ndarray]:
        return [simulate(Parameters(*row), end, seed) for seed, row in enumerate(rows)]

    return best_of(loop, 7).seconds / _MODELS


def _rows() -> Iterator[tuple[str, ...]]:
    ours = _seconds_a_model(_EXPONENTIAL, save=["events"])
    theirs = _hawkes_rs_seconds_a_model()
    times = format_duration(ours), "hawkes-rs's loop", format_duration(theirs)
    yield "paper-exponential, with events", *times, *format_ratio(ours / theirs, most=1)

    for name, model in _OTHERS.items():
        ours = _seconds_a_model(model)
        one_model = _seconds_a_path(model, _MODELS)
        times = format_duration(ours), "one model", format_duration(one_model)
        yield name, *times, *format_ratio(ours / one_model, most=20)


def _other_rows() -> Iterator[tuple[str, str]]:
    tabulated = hk.Model(kernel=hk.MittagLeffler(c=0.5, alpha=0.7, b=0.1, z=-1), g0=2, T=20)
    seconds = _seconds_a_path(tabulated, 300, 3, draws=_draws(tabulated, _SPREAD, 300))
    yield "a Mittag-Leffler kernel, which is tabulated for each row", format_duration(seconds)

    busy = _EXPONENTIAL.model_copy(update={"g0": 1e7})
    seconds = _seconds_a_path(busy, 500, 3, draws=_draws(busy, _SPREAD, 500))
    yield "paper-exponential with g0 10⁷, by matched", format_duration(seconds)

    explosive = hk.Model(kernel=hk.Exponential(c=40, b=5), g0=10, T=20)
    seconds = _seconds_a_path(explosive, 100, 3, max_events=10_000)
    yield "branching ratio 8, until max_events 10,000", format_duration(seconds)


def run() -> None:
    header = "10⁵ models, a path each", "A model", "Against", "Its time", "Time ratio", "Target"
    print_table("A different model for each path", header, _rows())
    print_table("Slower rows, and stopped paths", ("Work", "A path"), _other_rows())
