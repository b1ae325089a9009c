"""Whether `fit` finds the maximum, on records of models that are drawn at random.

The global maximum is not known, but two points that it must beat are: the true model, and the fit
in which the true shapes are held and only the scales are estimated.
"""

import math
import warnings
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

import hawkesctl as hk
from benchmarks.measure import print_table

CASES_PER_FAMILY = 60
RECORDS_WITHOUT_SEASON = 200
# A fit may leave this much log-likelihood, as it does where it stops on a nearly flat ridge.
TOLERANCE = 1e-3

Keys = dict[str, Any]

_SCALE_KEYS = ("c", "branching_ratio", "mean", "amplitude")


class Case(NamedTuple):
    """A record, and the model that is fitted to it with every parameter free.

    Attributes:
        events: The record.
        references: Configs of that model with all their values. The fit must beat each of them.
    """

    events: hk.Events
    references: list[Keys]


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _sum_of(terms: list[Any]) -> Any:
    return terms[0] if len(terms) == 1 else {"type": "sum", "terms": terms}


def _exponential(rng: np.random.Generator, ratio: Any) -> Keys:
    return {"type": "exponential", "branching_ratio": ratio, "b": _log_uniform(rng, 0.3, 100)}


def _power_law(rng: np.random.Generator, ratio: Any) -> Keys:
    delta = _log_uniform(rng, 0.003, 0.3)
    return {"type": "power-law", "branching_ratio": ratio, "delta": delta, "p": rng.uniform(1.2, 3)}


def _delayed(rng: np.random.Generator, ratio: Any) -> Keys:
    alpha = _log_uniform(rng, 2, 200)
    mean_delay = _log_uniform(rng, 0.3, 15)
    return {"type": "gamma", "branching_ratio": ratio, "alpha": alpha, "b": alpha / mean_delay}


def _constant(rng: np.random.Generator, level: float, end: float) -> float:
    return level


def _trend(rng: np.random.Generator, level: float, end: float) -> Keys:
    """Draws a baseline that grows or decays, with the mean `level` over the record."""
    growth = rng.choice([-1, 1, 1]) * _log_uniform(rng, 1, 25)
    return {"type": "exponential", "c": level * growth / math.expm1(growth), "b": -growth / end}


def _season(rng: np.random.Generator, level: float, end: float) -> Keys:
    return {
        "type": "sinusoid",
        "mean": level,
        "amplitude": level * rng.uniform(0.4, 0.95),
        "period": end / _log_uniform(rng, 2, 5_000),
        "phase": rng.uniform(-math.pi, math.pi),
    }


_KERNELS = (_exponential, _power_law, _delayed)
_BASELINE_SUMS = (
    (_constant, _trend),
    (_season,),
    (_season, _trend),
    (_season, _season),
    (_constant, _trend, _trend),
)


def _simulate(rng: np.random.Generator, keys: Keys) -> hk.Events:
    seed = int(rng.integers(2**32))
    model = hk.Model(**keys)
    path = hk.simulate(model, method="population", paths=1, seed=seed, save=["events"], threads=1)
    return hk.Events(path.event_times, path.event_types)


def sums_of_baselines(rng: np.random.Generator) -> Case:
    """Draws a baseline with growth, decay or seasons, under an exponential kernel."""
    end = _log_uniform(rng, 400, 2_000)
    draws = _BASELINE_SUMS[rng.integers(len(_BASELINE_SUMS))]
    baseline = _sum_of([draw(rng, rng.uniform(0.3, 1), end) for draw in draws])
    keys = {"g0": baseline, "kernel": _exponential(rng, rng.uniform(0.1, 0.7)), "T": end}
    return Case(_simulate(rng, keys), [keys])


def sums_of_kernels(rng: np.random.Generator) -> Case:
    """Draws one to three terms of a kernel, which may act only after a delay."""
    term_count = rng.choice([1, 2, 2, 2, 3])
    ratios = rng.uniform(0.3, 0.8, term_count) / term_count
    terms = [_KERNELS[rng.integers(len(_KERNELS))](rng, float(ratio)) for ratio in ratios]
    end = _log_uniform(rng, 400, 1_200)
    keys = {"g0": _constant(rng, 1.0, end), "kernel": _sum_of(terms), "T": end}
    return Case(_simulate(rng, keys), [keys])


def several_types(rng: np.random.Generator) -> Case:
    """Draws busy and rare types, each with a baseline of its own."""
    type_count = int(rng.integers(2, 4))
    end = _log_uniform(rng, 500, 1_500)
    baselines = []
    for _ in range(type_count):
        draws = ((_constant,), (_season,), (_constant, _trend))[rng.integers(3)]
        level = _log_uniform(rng, 0.1, 1.5)
        baselines.append(_sum_of([draw(rng, level, end) for draw in draws]))
    ratios = rng.uniform(0.05, 0.8, (type_count, type_count)) / type_count
    kernel = _KERNELS[rng.integers(len(_KERNELS))](rng, ratios.tolist())
    keys = {"g0": baselines, "kernel": kernel, "T": end}
    return Case(_simulate(rng, keys), [keys])


def changing_records(rng: np.random.Generator) -> Case:
    """Draws a long record whose parts have different kernels and rates, to be fitted with one."""
    events = []
    parts = []
    start = 0.0
    for _ in range(rng.integers(2, 4)):
        level = _log_uniform(rng, 0.5, 2)
        kernel = _exponential(rng, rng.uniform(0.1, 0.7)) | {"b": _log_uniform(rng, 0.1, 5_000)}
        length = _log_uniform(rng, 4_000, 30_000)
        keys = {"g0": _constant(rng, level, length), "kernel": kernel}
        events.append(start + _simulate(rng, keys | {"T": length}).times)
        parts.append(keys)
        start += length
    return Case(hk.Events(np.concatenate(events)), [keys | {"T": start} for keys in parts])


FAMILIES: dict[str, Callable[[np.random.Generator], Case]] = {
    "sums of baselines": sums_of_baselines,
    "sums of kernels": sums_of_kernels,
    "several types": several_types,
    "changing records": changing_records,
}


def _with_free(curve: float | Keys | list[Any], *, shapes: bool) -> Any:
    """Returns curves with `fit` in place of their scales, and of their shapes if those are free."""
    if isinstance(curve, float):
        return "fit"
    if isinstance(curve, list):
        return [_with_free(entry, shapes=shapes) for entry in curve]
    if curve["type"] == "sum":
        return curve | {"terms": _with_free(curve["terms"], shapes=shapes)}
    free_keys = [key for key in curve if key != "type" and (shapes or key in _SCALE_KEYS)]
    return curve | dict.fromkeys(free_keys, "fit")


def fit_form(events: hk.Events, keys: Keys, *, shapes: bool) -> hk.Fit:
    """Fits a model of the same form as `keys`, with or without its shapes."""
    free = {key: _with_free(keys[key], shapes=shapes) for key in ("g0", "kernel")}
    with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
        return hk.fit(events, **keys | free)


def shortfall(case: Case) -> float:
    """Returns how far the fit's log-likelihood is below the best point that it must beat."""
    known_values = []
    for keys in case.references:
        known_values.append(fit_form(case.events, keys, shapes=False).log_likelihood)
        with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
            known_values.append(hk.check(hk.Model(**keys), case.events).log_likelihood)
    fitted = fit_form(case.events, case.references[0], shapes=True)
    return max(known_values) - fitted.log_likelihood


def _rows() -> Iterator[tuple[str, ...]]:
    for name, draw_case in FAMILIES.items():
        cases = (draw_case(np.random.default_rng(seed)) for seed in range(CASES_PER_FAMILY))
        shortfalls = np.array([shortfall(case) for case in cases])
        missed_seeds = np.flatnonzero(shortfalls > TOLERANCE).tolist()
        missed = f"{len(missed_seeds)} **missed**: seeds {missed_seeds}" if missed_seeds else "0"
        yield name, missed, f"{max(shortfalls.max(), 0.0):.2g}"


def _false_season_rows() -> Iterator[tuple[str, ...]]:
    """Counts the records without a season in which a fitted one has a period that is `ok`."""
    for name, ratio, end in (("Poisson", 0.0, 300), ("exponential", 0.5, 1_000)):
        keys = {"g0": 1, "kernel": hk.Exponential(branching_ratio=ratio, b=2), "T": end}
        kernel = "exponential" if ratio > 0 else 0
        false_seasons = 0
        for seed in range(RECORDS_WITHOUT_SEASON):
            events = _simulate(np.random.default_rng(seed), keys)
            with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
                fitted = hk.fit(events, g0="sinusoid", kernel=kernel, T=end)
            false_seasons += fitted.parameters["g0.period"].status == "ok"
        yield name, f"{end:,}", f"{false_seasons / RECORDS_WITHOUT_SEASON:.1%}"


def run() -> None:
    header = "Models", "Fits below the truth or its shapes", "Largest shortfall"
    print_table(f"Fits to {CASES_PER_FAMILY} random models of each family", header, _rows())
    header = "Kernel", "T", "Period is `ok` (about 5% is stated)"
    title = f"A season fitted to {RECORDS_WITHOUT_SEASON} records that have none"
    print_table(title, header, _false_season_rows())
