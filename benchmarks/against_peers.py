"""hawkesctl beside other simulators, each checked against the exact law."""

from collections.abc import Iterator
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np

import hawkesctl as hk
from benchmarks.measure import (
    MOST_STANDARD_ERRORS,
    best_of,
    bundled_model,
    format_duration,
    format_ratio,
    print_table,
    require_law,
    time_simulate,
)
from benchmarks.peers import PEERS, Simulator
from hawkesctl.theory.by_step import exact_by_step

MONTHS = 36
MONTHLY = hk.Model(kernel=hk.Exponential(c=6.8, b=8), g0=200, T=MONTHS)
EXACT = {"save": ["events"]}
TOTALS = {"method": "matched", "tolerance": 2.5e-4}


class _PeerCase(NamedTuple):
    """One piece of work, for hawkesctl and for some peers.

    Attributes:
        work: Its description in the table.
        config: The name of a bundled config, and any overrides.
        paths: The number of paths that hawkesctl simulates.
        settings: Its other settings.
        peers: For each peer, its number of paths and the speed-up that is the target, if any.
    """

    work: str
    config: tuple[str, ...]
    paths: int
    settings: dict[str, object]
    peers: dict[str, tuple[int, float | None]]


CASES = (
    _PeerCase(
        "paper-exponential, counts at `tolerance: 2.5e-4`",
        ("paper-exponential",),
        10**7,
        TOTALS,
        {"hawkes-rs": (200_000, 15)},
    ),
    _PeerCase(
        "paper-exponential, exact event times",
        ("paper-exponential",),
        500_000,
        EXACT,
        {"hawkes-rs": (200_000, 4), "hawkesbook": (200_000, None), "tick": (10_000, None)},
    ),
    _PeerCase(
        "the same, one path with T = 1e5",
        ("paper-exponential", "T=1e5"),
        1,
        EXACT,
        {"hawkes-rs": (1, 1), "hawkesbook": (1, None), "tick": (1, None)},
    ),
    _PeerCase(
        "omori, exact event times",
        ("omori",),
        100_000,
        EXACT,
        {"tick": (1_000, 50), "hawkesbook": (1_000, None)},
    ),
)


def _counts(simulate: Simulator, paths: int) -> np.ndarray:
    return np.array([len(simulate(seed)) for seed in range(paths)])


def _rows() -> Iterator[tuple[str, ...]]:
    for work, config, paths, settings, peers in CASES:
        model = bundled_model(*config)
        seconds, result = time_simulate(model, paths, **settings)
        method = result.config["method"]
        require_law(method, result.N_T[:1_000_000], model)
        for name, (their_paths, target) in peers.items():
            their_seconds, counts = best_of(partial(_counts, PEERS[name](model), their_paths))
            require_law(name, counts, model)
            mine = seconds / paths
            theirs = their_seconds / their_paths
            yield (
                work,
                f"`{method}`, {format_duration(mine)}",
                f"{name}, {format_duration(theirs)}",
                *format_ratio(theirs / mine, target),
            )


def _require_monthly_law(who: str, counts: np.ndarray) -> None:
    """Checks the total, and the eighth month's count at three of its exact quantiles."""
    require_law(who, counts[:, -1], MONTHLY)
    levels = np.array([0.1, 0.5, 0.9])
    month = counts[:, 8] - counts[:, 7]
    quantiles = exact_by_step(MONTHLY, MONTHS, tuple(levels)).count_quantiles[:, 7, None]
    share_below = (month < quantiles).mean(axis=1)
    share_up_to = (month <= quantiles).mean(axis=1)
    missed = np.maximum(share_below - levels, levels - share_up_to)
    standard_errors = np.sqrt(levels * (1 - levels) / len(month))
    if (missed > MOST_STANDARD_ERRORS * standard_errors).any():
        raise SystemExit(f"{who} gives a month another law: it misses its quantiles by {missed}")


def _monthly_rows() -> Iterator[tuple[str, ...]]:
    keys = {"steps": MONTHS, "save": ["N"]}
    grid = np.linspace(0, MONTHLY.T, MONTHS + 1)
    seconds, result = time_simulate(MONTHLY, 10**6, **keys)
    method = result.config["method"]
    mine = seconds / 10**6
    simulate = PEERS["hawkes-rs"](MONTHLY)
    _require_monthly_law(method, result.N)

    def by_population() -> np.ndarray:
        return time_simulate(MONTHLY, 1_000, repeats=1, method="population", **keys).result.N

    def by_hawkes_rs() -> list[np.ndarray]:
        return [np.searchsorted(simulate(seed), grid) for seed in range(500)]

    for name, work, target in (
        ("`population`", by_population, 100),
        ("hawkes-rs", by_hawkes_rs, None),
    ):
        seconds, counts = best_of(work)
        _require_monthly_law(name, np.array(counts))
        theirs = seconds / len(counts)
        yield (
            "Exp(6.8, 8), g0 200, T 36: N on 36 steps",
            f"`{method}`, {format_duration(mine)}",
            f"{name}, {format_duration(theirs)}",
            *format_ratio(theirs / mine, target),
        )


def _intensity_rows() -> Iterator[tuple[str, ...]]:
    paths = 50_000
    work = partial(time_simulate, bundled_model("omori"), paths, method="population", steps=100)
    events = work(save=["events"]).seconds / paths
    intensity = work(save=["intensity"]).seconds / paths
    yield (
        "omori",
        format_duration(events),
        format_duration(intensity),
        *format_ratio(intensity / events, most=6),
    )


def run() -> None:
    print_table(
        "Against other simulators",
        ("Work", "Ours, a path", "Peer, a path", "Speed-up", "Target"),
        chain(_monthly_rows(), _rows()),
    )
    header = "`population`, a path", "Its events", "`intensity` on 100 steps", "Time ratio"
    print_table("The intensity of exact paths", (*header, "Target"), _intensity_rows())
