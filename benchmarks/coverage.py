"""Whether `fit` finds the maximum, its intervals cover, and `check` rejects at its stated rate."""

import warnings
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np

import hawkesctl as hk
from benchmarks.measure import print_table

RECORDS = 100
CHECKS = 1_500


def _exponential(ratio: Any, b: float) -> dict[str, Any]:
    return {"type": "exponential", "branching_ratio": ratio, "b": b}


POWER_LAW = {"type": "power-law", "branching_ratio": 0.6, "delta": 0.05, "p": 1.5}
TWO_TYPES = {"kernel": _exponential([[0.3, 0.2], [0.1, 0.4]], 4), "g0": [1, 0.5]}
SEASONS = {"type": "sinusoid", "mean": 1, "amplitude": 0.7, "period": 24, "phase": 2}
STEPS = {"type": "table", "t": [0, 6, 12, 18], "interpolation": "step", "period": 24}
HATS = {"type": "table", "t": [0, 0.3, 1, 2]}
QUAKES = {"type": "gutenberg-richter", "min": 3, "max": 7}

# The true model's keys beside g0 1 and T 1,000, and then the keys given to the fit.
CASES: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "exponential": ({"kernel": _exponential(0.6, 3)}, {}),
    "power law": ({"kernel": POWER_LAW}, {"kernel": "power-law"}),
    "gamma": (
        {"kernel": {"type": "gamma", "branching_ratio": 0.5, "b": 8, "alpha": 2}},
        {"kernel": "gamma"},
    ),
    "fractional": (
        {"kernel": {"type": "fractional", "c": 0.12, "alpha": 0.25}},
        {"kernel": "fractional"},
    ),
    "Mittag-Leffler": (
        {"kernel": {"type": "mittag-leffler", "c": 1.2, "alpha": 0.6, "z": -2}},
        {"kernel": "mittag-leffler"},
    ),
    "two exponentials": (
        {"kernel": {"type": "sum", "terms": [_exponential(0.3, 20), _exponential(0.4, 0.5)]}},
        {"kernel": {"type": "sum", "terms": ["exponential", "exponential"]}},
    ),
    "table kernel": ({"kernel": HATS | {"value": [0.3, 0.6, 0.15, 0.1]}}, {"kernel": HATS}),
    "sinusoid baseline": ({"kernel": _exponential(0.5, 3), "g0": SEASONS}, {"g0": "sinusoid"}),
    "table baseline": (
        {"kernel": _exponential(0.5, 3), "g0": STEPS | {"value": [0.3, 1, 2, 0.5]}},
        {"g0": STEPS},
    ),
    "two types": (TWO_TYPES, {}),
    "ETAS": (
        {
            "kernel": POWER_LAW | {"branching_ratio": 0.3},
            "marks": QUAKES | {"b": 1, "impact": {"type": "exponential", "alpha": 1.3}},
        },
        {"kernel": "power-law", "marks": QUAKES | {"impact": {"type": "exponential"}}},
    ),
}


def true_value(model: hk.Model, key: str) -> float:
    """What a dotted key of a fit's parameters is in a model."""
    value, parts = model, key.split(".")
    if parts[0] == "kernel" and isinstance(model.g0, tuple):
        i, j = map(int, parts[2:] or "00")
        value, parts = model.kernel[i][j], parts[1:2]
    for part in parts:
        name = "mass" if part == "branching_ratio" else part
        value = value[int(part)] if part.isdecimal() else getattr(value, name)
    return float(getattr(value, "value", value))  # a constant is a curve too


def trial(name: str, seed: int) -> tuple[float, dict[str, bool]]:
    """The fit's log-likelihood less the true model's, and which intervals hold the truth."""
    keys, free_keys = CASES[name]
    model = hk.Model(**{"g0": 1, "T": 1_000} | keys)
    path = hk.simulate(model, method="population", paths=1, seed=seed, save=["events"], threads=1)
    with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
        fitted = hk.fit(path, **free_keys)
        gain = fitted.log_likelihood - hk.check(model, path).log_likelihood
    return gain, {
        key: one.low <= true_value(model, key) <= one.high
        for key, one in fitted.parameters.items()
        if one.low is not None
    }


def _fits() -> Iterator[tuple[str, ...]]:
    for name in CASES:
        gains, covers = zip(*(trial(name, seed) for seed in range(RECORDS)), strict=True)
        keys = dict.fromkeys(key for one in covers for key in one)
        each = {key: np.mean([one[key] for one in covers if key in one]) for key in keys}
        given = [covered for one in covers for covered in one.values()]
        worst = min(each, key=each.__getitem__)
        yield (
            name,
            f"{np.sum(np.less(gains, -1e-6))}",
            f"{np.mean(given):.1%}",
            f"{each[worst]:.0%} (`{worst}`)",
            f"{len(given) / (len(keys) * RECORDS):.1%}",
        )


def rejections(model: hk.Model, records: int, checks: int) -> tuple[float, float]:
    """How often the true model is rejected, and the mean number of events in a check."""
    run = hk.simulate(model, method="population", paths=records * checks, seed=1, save=["events"])
    owners = np.repeat(np.arange(records * checks), np.diff(run.event_offsets))
    events = hk.Events(run.event_times, run.event_types, records=owners % records)
    starts, rejected = run.event_offsets[::records], 0
    for start, stop in pairwise(starts):
        if start < stop:
            part = events.take(np.arange(start, stop))
            # Records with no events count too.
            part.record_labels = events.record_labels._replace(
                codes=events.record_labels.codes[start:stop]
            )
            rejected += hk.check(model, part).rejected
    return rejected / checks, len(events) / checks


def _checks() -> Iterator[tuple[str, ...]]:
    clustered = {"kernel": _exponential(0.6, 3), "g0": 1}
    for name, keys, end, records in (
        ("Poisson", {"kernel": 0, "g0": 1}, 4, 1),
        ("exponential", clustered, 2, 1),
        ("exponential", clustered, 8, 1),
        ("exponential", clustered, 20, 1),
        ("exponential", clustered, 0.5, 300),
        ("two types", TWO_TYPES, 3, 1),
        ("two types", TWO_TYPES, 100, 1),
    ):
        rate, events = rejections(hk.Model(**keys, T=end), records, CHECKS)
        yield name, f"{records}", f"{events:.0f}", f"{rate:.1%}"


def run() -> None:
    header = "Model", "Fits below the true model", "Intervals that cover", "Worst key", "Given"
    print_table(f"Fits to {RECORDS} simulated records of each model", header, _fits())
    header = "Model", "Records", "Events", "Rejected (at most 2% is stated)"
    print_table(f"True models in {CHECKS:,} checks each", header, _checks())
