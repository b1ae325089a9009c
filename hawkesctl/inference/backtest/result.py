"""What `backtest` returns."""

from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any

import numpy as np

from hawkesctl.readers.clock import Clock
from hawkesctl.readers.wording import counted

# The levels of the quantiles that bound each central interval, by the share that it should cover.
INTERVAL_LEVELS = {"0.5": (0.25, 0.75), "0.9": (0.05, 0.95)}


@dataclass(frozen=True)
class Cut:
    """One forecast of a backtest, beside what happened.

    Attributes:
        cut: The time up to which the data were fitted, and at which the window starts.
        date: Its date, or None if the data have no dates.
        model: The name of the config that ranked best there, or None if there were no configs.
        actual: The number of events in the window, over all types.
        quantiles: The forecast's quantiles of that number, by level, such as "0.95".
        lower_bounds: The levels whose quantile is only a lower bound, because of `max_events`.
        median: The forecast's median.
        intervals: The ends of its central intervals, under "0.5" and "0.9".
        covered: Whether each of those holds `actual`.
        rank: The share of the forecast below `actual`, with ties broken at random.
        score: The forecast's continuous ranked probability score, in events.
        poisson_score: That of a Poisson model with the mean rate up to the cut.
        log_likelihood: That of the window, under the fit at the cut.
        poisson_log_likelihood: The same under the Poisson model.
        max_events: The count at which a path was stopped.
        stopped: The share of the paths that reached it.
        converged: Whether the posterior's draws converged.
    """

    cut: float
    date: datetime | None
    model: str | None
    actual: int
    quantiles: dict[str, int]
    lower_bounds: tuple[str, ...]
    median: int
    intervals: dict[str, tuple[int, int]]
    covered: dict[str, bool]
    rank: float
    score: float
    poisson_score: float
    log_likelihood: float
    poisson_log_likelihood: float
    max_events: int | None
    stopped: float
    converged: bool

    def as_json(self) -> dict[str, Any]:
        """Returns the attributes by name, with the date as ISO 8601 text."""
        report = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        if self.date is not None:
            report["date"] = self.date.isoformat()
        return report


@dataclass(frozen=True, eq=False)
class Backtest:
    """Forecasts from several cuts of a record, beside what happened.

    Attributes:
        cuts: Those that were tested, in order of time.
        ahead: The length of each window.
        seed: The seed from which each cut's own was derived.
        independent_cuts: The number of separate windows that they are worth. It is below their
            number if the windows overlap.
        verdict: What their ranks show, in words.
        notes: What was done to the data, and which cuts were left out.
        warnings: Why the result may not be trustworthy.
        clock: What the times of the cuts mean on the calendar, or None.
    """

    cuts: tuple[Cut, ...]
    ahead: float
    seed: int
    independent_cuts: float
    verdict: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    clock: Clock | None = field(repr=False)

    @property
    def coverage(self) -> dict[str, float]:
        """The share of the cuts inside the central intervals, under "0.5" and "0.9"."""
        return {
            share: float(np.mean([cut.covered[share] for cut in self.cuts]))
            for share in INTERVAL_LEVELS
        }

    @property
    def score(self) -> float:
        """The mean continuous ranked probability score, in events. Lower is better."""
        return float(np.mean([cut.score for cut in self.cuts]))

    @property
    def is_score_bound(self) -> bool:
        """Whether `score` is only a lower bound, because `max_events` stopped some paths."""
        return any(cut.stopped > 0 for cut in self.cuts)

    @property
    def poisson_score(self) -> float:
        """The same score for a Poisson model with the mean rate up to each cut."""
        return float(np.mean([cut.poisson_score for cut in self.cuts]))

    @property
    def log_likelihood_gain(self) -> float | None:
        """The held-out log-likelihood less that model's, for each event, or None if none came."""
        event_count = sum(cut.actual for cut in self.cuts)
        if event_count == 0:
            return None
        gain = sum(cut.log_likelihood - cut.poisson_log_likelihood for cut in self.cuts)
        return gain / event_count

    def as_json(self) -> dict[str, Any]:
        """Returns what `hawkesctl backtest --json` prints."""
        return {
            "ahead": self.ahead,
            "seed": self.seed,
            "cuts": [cut.as_json() for cut in self.cuts],
            "independent_cuts": self.independent_cuts,
            "coverage": self.coverage,
            "score": self.score,
            "is_score_bound": self.is_score_bound,
            "poisson_score": self.poisson_score,
            "log_likelihood_gain": self.log_likelihood_gain,
            "verdict": self.verdict,
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def __repr__(self) -> str:
        return (
            f"<Backtest of {counted(len(self.cuts), 'cut')}, {self.ahead:g} ahead: 90% intervals "
            f"cover {self.coverage['0.9']:.0%}; score {self.score:.4g}, and Poisson's "
            f"{self.poisson_score:.4g}. {self.verdict}>"
        )
