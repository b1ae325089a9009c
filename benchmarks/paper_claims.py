"""The paper's two speed-ups, against compiled exact methods and against Python loops."""

from collections.abc import Callable, Iterator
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
from benchmarks.plain.exact import PLAIN_EXACT
from benchmarks.plain.models import PLAIN_MODELS

# Each claim has a model, a scheme with its steps, and the exact methods that it is compared with.
CLAIMS = (
    ("paper-gamma", "ivi", 100, ("population", "ogata")),
    ("paper-fractional", "resolvent", 80, ("population", "ogata")),
    ("paper-exponential", "resolvent", 200, ("dassios-zhao", "ogata")),
)
_PATHS = 100_000
_LOOPED_PATHS = 300
_NUMPY_PATHS = 16_000


def _seconds_a_looped_path(simulate: Callable[[], np.ndarray]) -> float:
    return best_of(lambda: [simulate() for _ in range(_LOOPED_PATHS)]).seconds / _LOOPED_PATHS


def _rows() -> Iterator[tuple[str, ...]]:
    rng = np.random.default_rng(1)
    for name, scheme, steps, exact_methods in CLAIMS:
        model = bundled_model(name)
        plain = PLAIN_MODELS[name]
        work = partial(time_simulate, model, _PATHS, save=["Lambda_T"])
        compiled = work(method=scheme, steps=steps).seconds / _PATHS
        sample = getattr(grid, scheme)(plain, steps)
        vectorised = best_of(partial(sample, rng, _NUMPY_PATHS)).seconds / _NUMPY_PATHS
        for method in exact_methods:
            exact = work(method=method).seconds / _PATHS
            looped = _seconds_a_looped_path(partial(PLAIN_EXACT[method], plain, rng))
            yield (
                f"{name}: `{scheme}` at {steps} steps over `{method}`",
                f"{format_duration(compiled)}, {format_duration(vectorised)}",
                f"{format_duration(exact)}, {format_duration(looped)}",
                format_ratio(exact / compiled)[0],
                format_ratio(looped / vectorised)[0],
                format_ratio(looped / compiled)[0],
            )


def run() -> None:
    header = (
        "Comparison",
        "Scheme a path: ours, NumPy",
        "Exact a path: ours, Python",
        "Both compiled",
        "NumPy over Python",
        "Ours over Python",
    )
    print_table("The paper's speed-ups", header, _rows())
