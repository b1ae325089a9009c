"""`fit` beside other fitters, and how its time and memory grow with the record."""

import subprocess
import sys
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from typing import Any, NamedTuple

import numpy as np

import hawkesctl as hk
from benchmarks.measure import best_of, format_duration, format_ratio, print_table

EXPONENTIAL = {"kernel": hk.Exponential(branching_ratio=0.7, b=3), "g0": 1}
POWER_LAW = {"kernel": hk.PowerLaw(c=0.077, delta=0.038, p=1.135), "g0": 1.15}  # Japan, in days
THREE_TYPES = {
    "kernel": {
        "type": "exponential",
        "branching_ratio": [[0.3, 0.2, 0.1], [0.1, 0.4, 0.2], [0.2, 0.1, 0.3]],
        "b": 4,
    },
    "g0": [2, 1, 3],
}
QUAKES = {"type": "gutenberg-richter", "min": 3}
ETAS = {
    "kernel": hk.PowerLaw(branching_ratio=0.3, delta=0.02, p=1.3),
    "g0": 1,
    "marks": QUAKES | {"b": 1, "max": 7, "impact": {"type": "exponential", "alpha": 1.3}},
}
GROWING = {
    "power law": (POWER_LAW, {"kernel": "power-law"}),
    "ETAS": (ETAS, {"kernel": "power-law", "marks": QUAKES | {"impact": {"type": "exponential"}}}),
}
TWO_TYPE_RATIOS = [[0.3, 0.2], [0.1, 0.4]]
TWO_TYPE_KERNELS = (
    {"type": "exponential", "branching_ratio": TWO_TYPE_RATIOS, "b": 4},
    {"type": "power-law", "branching_ratio": TWO_TYPE_RATIOS, "delta": 0.05, "p": 1.5},
)
A_DECAY_A_TYPE = {"type": "exponential", "b": [["fit x", "fit y", "fit z"]] * 3}


class Record(NamedTuple):
    times: np.ndarray
    types: np.ndarray | None
    marks: np.ndarray | None


def record(keys: dict[str, Any], events: int) -> Record:
    """The first so many events of one path."""
    model = hk.Model(**keys, T=0.6 * events / np.sum(keys["g0"]))
    path = hk.simulate(model, method="population", paths=1, seed=1, save=["events"])
    columns = path.event_times, path.event_types, path.event_marks
    assert len(path.event_times) >= events
    return Record(*(None if column is None else column[:events].copy() for column in columns))


def ours(events: Record, **keys: Any) -> hk.Fit:
    with warnings.catch_warnings(action="ignore", category=hk.AccuracyWarning):
        return hk.fit(hk.Events(*events), **keys)


def intensify(events: Record) -> dict[str, Any]:
    import intensify as its

    start = its.Hawkes(mu=0.5, kernel=its.ExponentialKernel(alpha=0.5, beta=1.0))
    fitted = start.fit(events.times, T=events.times[-1]).flat_params()
    kernel = hk.Exponential(branching_ratio=fitted["alpha"], b=fitted["beta"])
    return {"kernel": kernel, "g0": fitted["mu"]}


def omi(events: Record) -> dict[str, Any]:
    import Hawkes

    fitter = Hawkes.estimator().set_kernel("pow").set_baseline("const")
    with warnings.catch_warnings(action="ignore"):
        fitted = fitter.fit(events.times, [0, events.times[-1]]).para
    return {
        "kernel": hk.PowerLaw(c=fitted["k"], delta=fitted["c"], p=fitted["p"]),
        "g0": fitted["mu"],
    }


def hawkes_engine(events: Record) -> dict[str, Any]:
    import hawkes_engine as he

    fitted = he.fit(
        events.times,
        events.types.astype(np.int32),
        M=3,
        T=events.times[-1],
        seed=1,
        shared_decay=True,
    )
    return {
        "kernel": {"type": "exponential", "c": fitted.alpha, "b": np.tile(fitted.beta, (3, 1))},
        "g0": fitted.mu,
    }


def _race(
    work: str, events: Record, kernel: Any, peer: Callable[[Record], Any], module: str, target: int
) -> tuple[str, ...]:
    """Both likelihoods come from `check`, so that they are on one footing."""
    mine = best_of(partial(ours, events, kernel=kernel), 4)
    if find_spec(module) is None:
        return work, format_duration(mine.seconds), f"{module} is not installed", "", "", ""
    theirs = best_of(partial(peer, events), 1 if peer is omi else 3)
    models = mine.result.model, hk.Model(**theirs.result, T=events.times[-1])
    gain = np.subtract(*(hk.check(model, hk.Events(*events)).log_likelihood for model in models))
    if gain < -1e-4:
        raise SystemExit(f"{module} found a likelihood higher by {-gain:.2g}")
    speed = format_ratio(theirs.seconds / mine.seconds, least=target)
    return (
        work,
        format_duration(mine.seconds),
        f"{module}: {format_duration(theirs.seconds)}",
        *speed,
        f"{gain:.1e}",
    )


def _races() -> Iterator[tuple[str, ...]]:
    events = record(EXPONENTIAL, 10**6)
    yield _race("exponential, 10⁶ events", events, "exponential", intensify, "intensify", 4)
    yield _race("power law, 6,000 events", record(POWER_LAW, 6_000), "power-law", omi, "Hawkes", 50)
    work, events = "three types, 10⁵ events, a decay for each", record(THREE_TYPES, 10**5)
    yield _race(work, events, A_DECAY_A_TYPE, hawkes_engine, "hawkes_engine", 4)


def _growth(name: str) -> None:
    """Run in a process of its own, whose peak memory is then the fit's."""
    import resource

    keys, free_keys = GROWING[name]
    longest = record(keys, 10**6)
    for count in 10**5, 10**6:
        events = Record(*(None if column is None else column[:count] for column in longest))
        print(best_of(partial(ours, events, **free_keys), 2).seconds)
    print(
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        * (1 if sys.platform == "darwin" else 1024)
    )


def _growths() -> Iterator[tuple[str, ...]]:
    for name in GROWING:
        command = [sys.executable, "-c", f"from {__name__} import _growth; _growth({name!r})"]
        small, large, peak = map(float, subprocess.check_output(command).split())
        memory = f"{peak / 1e9:.2f} GB"
        if peak >= 1e9:
            memory += " **missed**"
        yield (
            name,
            format_duration(small),
            format_duration(large),
            *format_ratio(large / small, most=12),
            memory,
        )


def _wrong_kernels() -> Iterator[tuple[str, ...]]:
    """Times a power law on exponential events, where its p runs off, and on events of its own."""
    seconds = []
    for kernel in TWO_TYPE_KERNELS:
        events = record({"kernel": kernel, "g0": [1, 0.5]}, 250_000)
        seconds.append(best_of(partial(ours, events, kernel="power-law"), 2).seconds)
    on_exponential, on_its_own = seconds
    yield (
        format_duration(on_exponential),
        format_duration(on_its_own),
        *format_ratio(on_exponential / on_its_own, most=3),
    )


def run() -> None:
    header = "Work", "hawkesctl", "Peer", "Speed-up", "Target", "Our log-likelihood less theirs"
    print_table("Fitting, with standard errors", header, _races())
    header = "Model", "10⁵ events", "10⁶ events", "Growth", "Target", "Peak memory (under 1 GB)"
    print_table("Fitting long records", header, _growths())
    header = "Exponential events", "Power-law events", "Time ratio", "Target"
    print_table("A power law fitted to 250,000 events of two types", header, _wrong_kernels())
