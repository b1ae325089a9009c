"""What events before time 0 add to the baseline."""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.model.curve import Curve


class Aftermath(Curve):
    """Σ K(t − τ) over past events τ ≤ 0."""

    kernel: Curve
    events: tuple[float, ...]

    def _value(self, t: Floats) -> Floats:
        total = np.zeros_like(t)
        for past in np.array_split(self.events, 1 + len(self.events) * len(t) // 2**20):
            total += self.kernel(t[:, None] - past).sum(axis=1)
        return total

    def _breakpoints(self) -> Floats:
        knots = self.kernel._breakpoints()
        events = np.array(self.events)
        shifted = np.add.outer(events[events > -knots.max(initial=0.0)], knots)
        return np.unique(shifted[shifted > 0])

    def _parts(self) -> tuple[Curve, ...]:
        return self.kernel._parts()
