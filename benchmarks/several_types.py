"""Models of several types beside other simulators. The target is against the fastest of them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

import hawkesctl as hk
from benchmarks.measure import (
    best_of,
    format_duration,
    format_ratio,
    print_table,
    require_law,
    time_simulate,
)
from benchmarks.peers import TYPED_PEERS, TypedSimulator, by_type
from hawkesctl.theory.totals import exact_moments
from tests.reference import MOST_STANDARD_ERRORS, reference_model, z_score

_THREE = reference_model("three-types")
_BUSY = _THREE.model_copy(update={"g0": [1_000 * curve.value for curve in _THREE.g0]})
_IDENTITY = np.eye(100)
_RING = hk.Model(
    kernel=hk.Exponential(
        branching_ratio=0.3 * _IDENTITY
        + 0.2 * (np.roll(_IDENTITY, 1, 0) + np.roll(_IDENTITY, -1, 0)),
        b=2,
    ),
    g0=[0.5] * 100,
    T=5_000,
)
_EVENTS = {"save": ["events"]}
# The work, its model, our paths, each peer's paths, and our settings with their targets.
CASES = (
    (
        "three-types, exact sorted events",
        _THREE,
        (300_000, 30_000),
        [(_EVENTS, 3), (_EVENTS | {"method": "population"}, None)],
    ),
    ("a ring of 100 types, one path's events", _RING, (1, 1), [(_EVENTS, 4)]),
    ("three-types with g0 × 1,000, counts", _BUSY, (10**6, 100), [({}, 300)]),
)


def _require_law(who: str, counts: np.ndarray, model: hk.Model) -> None:
    """Checks the total's law and each type's mean. With one path, it checks the total's mean."""
    means = exact_moments(model).means
    if len(counts) > 1:
        require_law(who, counts.sum(axis=1), model)
        scores = [z_score(of_type, mean) for of_type, mean in zip(counts.T, means, strict=True)]
    else:  # the ring's total is a process of one type
        total = hk.Model(kernel=hk.Exponential(branching_ratio=0.7, b=2), g0=50, T=model.T)
        scores = [(counts.sum() - means.sum()) / np.sqrt(exact_moments(total).variance)]
    if max(map(abs, scores)) > MOST_STANDARD_ERRORS:
        raise SystemExit(f"{who} simulates another law: its means have z = {np.round(scores, 1)}")


def _run_paths(simulate: TypedSimulator, paths: int) -> None:
    for seed in range(paths):
        simulate(seed)


def _peer_seconds(name: str, model: hk.Model, paths: int) -> float:
    simulate = TYPED_PEERS[name](model)
    counts = [list(map(len, by_type(simulate(seed), len(model.g0)))) for seed in range(paths)]
    _require_law(name, np.array(counts), model)
    return best_of(partial(_run_paths, simulate, paths)).seconds / paths


def _rows() -> Iterator[tuple[str, ...]]:
    for work, model, (paths, their_paths), settings in CASES:
        # The thinning of hawkes-rs takes far longer than the others on the ring.
        names = [name for name in TYPED_PEERS if (name, model) != ("hawkes-rs", _RING)]
        peers = sorted((_peer_seconds(name, model, their_paths), name) for name in names)
        shown = "; ".join(f"{name}, {format_duration(seconds)}" for seconds, name in peers)
        fastest, _ = peers[0]
        for keys, target in settings:
            seconds, result = time_simulate(model, paths, **keys)
            method = result.config["method"]
            mine = seconds / paths
            _require_law(method, result.N_T, model)
            yield (
                work,
                f"`{method}`, {format_duration(mine)}",
                shown,
                *format_ratio(fastest / mine, target),
            )


def run() -> None:
    header = "Work", "Ours, a path", "Peers, a path", "Speed-up", "Target"
    print_table("Several types", header, _rows())
