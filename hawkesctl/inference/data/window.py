"""The stretch of time that was observed, and the integrals over it that make up a compensator.

The compensator Λ is the integral of the intensity over the window. Both `check` and `fit` take it
from here, so this is the one file that knows the window's form.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.pieces.piecewise import Piecewise, evaluate
from hawkesctl.curves.sums.records import RecordTimes


class Exposure(NamedTuple):
    """The lags over which each event's kernel acts inside the window.

    With K̄ for the kernel's integral from 0, an event at τ adds K̄(T − τ) to the compensator. If it
    came before the window, the part K̄(−τ) that it spent before time 0 is subtracted.

    Attributes:
        lags_to_end: T − τ for every event, of shape (events,).
        early_events: The indices of the events before time 0.
        lags_to_start: −τ for each of those events.
    """

    lags_to_end: Floats
    early_events: Integers
    lags_to_start: Floats

    def mass_before_window(self, integral: Piecewise) -> Floats:
        """Returns K̄(−τ) for each of `early_events`, where `integral` is K̄."""
        return evaluate(integral, self.lags_to_start)

    def mass_in_window(self, integral: Piecewise) -> Floats:
        """Returns what each event adds to the compensator, where `integral` is K̄."""
        masses = evaluate(integral, self.lags_to_end)
        masses[self.early_events] -= self.mass_before_window(integral)
        return masses

    def weighted_lags(self, weights: Floats) -> list[tuple[Floats, Floats]]:
        """Returns the same compensator in a form that does not depend on the kernel.

        Args:
            weights: Rows of factors on the events' kernels, of shape (rows, events).

        Returns:
            Pairs of lags (n,) and weights (rows, n). For each row, the sum of weight × K̄(lag) over
            all pairs equals `weights @ mass_in_window(K̄)`.
        """
        pairs = [(self.lags_to_end, weights)]
        if len(self.early_events):
            pairs.append((self.lags_to_start, -weights.take(self.early_events, axis=1)))
        return pairs


@dataclass(frozen=True)
class Window:
    """Every record was observed without a break from time 0 to `end`."""

    end: float

    def baseline_mass(self, baseline: Curve) -> float:
        """Returns what a baseline adds to the compensator of one record."""
        return float(baseline.integral(self.end))

    def exposure(self, events: RecordTimes) -> Exposure:
        """Returns the lags over which the events' kernels act inside the window."""
        early_events = np.flatnonzero(events.times < 0)
        return Exposure(
            lags_to_end=self.end - events.times,
            early_events=early_events,
            lags_to_start=-events.times[early_events],
        )

    def longest_lag(self, events: RecordTimes) -> float:
        """Returns the time from the earliest history, or from 0 if there is none, to the end."""
        return self.end - float(events.times.min(initial=0.0))


@dataclass(frozen=True, eq=False)
class RecordWindows(Window):
    """Each record was observed on a stretch of its own, within [0, `end`].

    Attributes:
        starts: Where each record's stretch starts, of shape (records,).
        ends: Where each one ends.
    """

    starts: Floats
    ends: Floats

    def baseline_mass(self, baseline: Curve) -> float:
        """Returns what a baseline adds to the compensator of a record, on average."""
        integrals = baseline.integral(np.stack([self.starts, self.ends]))
        return float(np.mean(integrals[1] - integrals[0]))

    def exposure(self, events: RecordTimes) -> Exposure:
        record_numbers = events.record_numbers()
        lags_to_start = self.starts[record_numbers] - events.times
        early_events = np.flatnonzero(lags_to_start > 0)
        return Exposure(
            lags_to_end=self.ends[record_numbers] - events.times,
            early_events=early_events,
            lags_to_start=lags_to_start[early_events],
        )

    def longest_lag(self, events: RecordTimes) -> float:
        longest_stretch = float(np.max(self.ends - self.starts))
        return float(self.exposure(events).lags_to_end.max(initial=longest_stretch))
