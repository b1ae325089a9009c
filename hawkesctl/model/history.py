"""What events before time 0 add to the baseline."""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.model.curve import Curve
from hawkesctl.model.excitation import excitation

_LATEST = 16


class Aftermath(Curve):
    """Σ K(t − τ) over past events τ ≤ 0."""

    kernel: Curve
    events: tuple[float, ...]

    def _value(self, t: Floats) -> Floats:
        events, order = np.array(self.events), np.argsort(t)
        # The latest events are summed from the kernel itself: one may sit on its singularity.
        older = min(max(len(events) - _LATEST, 0), int(np.searchsorted(events, 0.0)))
        total = np.empty_like(t)
        total[order] = excitation(self.kernel, events[:older], t[order])[0]
        for event, count in zip(*np.unique(events[older:], return_counts=True), strict=True):
            total += count * self.kernel(t - event)
        return total

    def _breakpoints(self) -> Floats:
        knots = self.kernel._breakpoints()
        events = np.array(self.events)
        shifted = np.add.outer(events[events > -knots.max(initial=0.0)], knots)
        return np.unique(shifted[shifted > 0])

    def _probes(self, end: float) -> Floats:
        return np.append(self._breakpoints(), self.kernel._probes(end))
