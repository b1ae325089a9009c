"""Timing and reporting, shared by the benchmarks."""

import time
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

import hawkesctl as hk
from hawkesctl.config.load import load_config
from hawkesctl.curves.factors import factorise
from hawkesctl.memo import clear_model_caches
from hawkesctl.theory.totals import exact_counts, exact_moments

REPEATS = 3

# A sample fails if its mean is so many standard errors off, or if its Kolmogorov distance times
# √paths is above the second number. A correct sample does either about once in 100,000 times.
MOST_STANDARD_ERRORS = 4.5
_MOST_SCALED_DISTANCE = 2.5

_TIME_UNITS = (1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns")


class Timed(NamedTuple):
    """The quickest time of some runs, and what the last of them returned."""

    seconds: float
    result: Any


def bundled_model(name: str, *overrides: str) -> hk.Model:
    """Returns the model of a bundled config, with overrides such as "T=10"."""
    return load_config(name, overrides).runs[0].model


def best_of(work: Callable[[], Any], repeats: int = REPEATS) -> Timed:
    """Times `work` several times. What hawkesctl remembers of a model is forgotten before each."""
    best = Timed(np.inf, None)
    for _ in range(repeats):
        factorise.cache_clear()
        clear_model_caches()
        started = time.perf_counter()
        result = work()
        best = Timed(min(time.perf_counter() - started, best.seconds), result)
    return best


def time_simulate(model: hk.Model, paths: int, repeats: int = REPEATS + 1, **keys: Any) -> Timed:
    """Times a whole `simulate` call with its set-up, on one thread unless told otherwise.

    It is repeated once more than other work, because the first call may compile.
    """
    keys = {"seed": 1, "save": ["N_T"], "threads": 1} | keys
    with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
        return best_of(lambda: hk.simulate(model, paths=paths, **keys), repeats)


def require_law(who: str, counts: np.ndarray, model: hk.Model) -> None:
    """Stops the benchmark unless the counts follow the model's exact law."""
    law = exact_counts(model)
    sample = np.sort(counts)
    sample_cdf = np.searchsorted(sample, law.n, "right") / len(sample)
    distance = np.abs(sample_cdf - law.cdf).max()
    exact = exact_moments(model)
    z = (sample.mean() - exact.mean) / np.sqrt(exact.variance / len(sample))
    if abs(z) > MOST_STANDARD_ERRORS or distance * np.sqrt(len(sample)) > _MOST_SCALED_DISTANCE:
        raise SystemExit(f"{who} simulates another law: z = {z:.1f}, KS distance {distance:.2g}")


def format_duration(seconds: float) -> str:
    """Formats a time to three digits, in the largest unit that it reaches."""
    reached = [(scale, unit) for scale, unit in _TIME_UNITS if seconds >= scale]
    scale, unit = reached[0] if reached else _TIME_UNITS[-1]
    return f"{_to_three_digits(seconds / scale):g} {unit}"


def _to_three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def format_ratio(
    value: float, least: float | None = None, most: float | None = None
) -> tuple[str, str]:
    """Formats a ratio and its target, as two cells of a table. A missed target is marked."""
    shown = f"{_to_three_digits(value):,g}×"
    if least is None and most is None:
        return shown, ""
    target = f"≥ {least}×" if least else f"≤ {most}×"
    is_met = (least or 0) <= value <= (most or np.inf)
    if not is_met:
        target += " **missed**"
    return shown, target


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Prints a Markdown table, each row as soon as it is measured."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
