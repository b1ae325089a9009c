"""hawkesctl beside other simulators, each checked against the exact law."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.measure import best_of, bundled, duration, ours, ratio, require_law, table
from benchmarks.peers import PEERS, Simulator

EXACT = {"save": ["events"]}
TOTALS = {"method": "matched", "tolerance": 2.5e-4}
# The work, its model, our paths and settings, and each peer's paths and target.
CASES = (
    (
        "paper-exponential, counts at `tolerance: 2.5e-4`",
        ("paper-exponential",),
        (10**7, TOTALS),
        {"hawkes-rs": (200_000, 15)},
    ),
    (
        "paper-exponential, exact event times",
        ("paper-exponential",),
        (500_000, EXACT),
        {"hawkes-rs": (200_000, 2), "hawkesbook": (200_000, None), "tick": (10_000, None)},
    ),
    (
        "the same, one path with T = 1e5",
        ("paper-exponential", "T=1e5"),
        (1, EXACT),
        {"hawkes-rs": (1, 1), "hawkesbook": (1, None), "tick": (1, None)},
    ),
    (
        "the same, one path with T = 2",
        ("paper-exponential",),
        (1, EXACT),
        {"hawkes-rs": (1, None)},
    ),
    (
        "omori, exact event times",
        ("omori",),
        (100_000, EXACT),
        {"tick": (1_000, 50), "hawkesbook": (1_000, None)},
    ),
)


def _counts(simulate: Simulator, paths: int) -> np.ndarray:
    return np.array([len(simulate(seed)) for seed in range(paths)])


def _rows() -> Iterator[tuple[str, ...]]:
    for work, config, (paths, keys), peers in CASES:
        model = bundled(*config)
        seconds, result = ours(model, paths, **keys)
        method = result.config["method"]
        require_law(method, result.N_T[:1_000_000], model)
        for name, (their_paths, target) in peers.items():
            theirs, counts = best_of(partial(_counts, PEERS[name](model), their_paths))
            require_law(name, counts, model)
            mine, theirs = seconds / paths, theirs / their_paths
            yield (
                work,
                f"`{method}`, {duration(mine)}",
                f"{name}, {duration(theirs)}",
                *ratio(theirs / mine, target),
            )


def run() -> None:
    table(
        "Against other simulators",
        ("Work", "Ours, a path", "Peer, a path", "Speed-up", "Target"),
        _rows(),
    )
