"""The interface that the model's own law and the law of a grid scheme have in common.

Each can compute log E exp(z · X(t)) for a few processes X. Moments, distributions and distances
are all derived from that, so they are written once and serve both.
"""

import math
from typing import Literal, NamedTuple, Protocol

from hawkesctl.arrays import Complexes, Floats

# The ε of complex-step differentiation. At the argument iε, a log-transform equals
# iε·mean − ε²·variance/2 to rounding. The two terms are separate floats, so nothing cancels.
TINY = 1e-40

Kind = Literal["count", "compensator", "marks", "excitation"]


class Probe(NamedTuple):
    """Says which process X(t) a transform is taken of. X has an entry for each type.

    Attributes:
        kind: `count`, `compensator` and `marks` are the increments of N, Λ and the sum of marks S
            over (t − window, t]. `excitation` is the intensity at t minus the baseline.
        window: The length of that interval. The excitation ignores it.
    """

    kind: Kind
    window: float = math.inf


class Transform(Protocol):
    """A law that is known through its log-transforms: a `Riccati` solver or a `Scheme`."""

    def log_transforms(self, probe: Probe, z: Complexes, ends: Floats) -> Complexes:
        """Returns log E exp(z · X(t)) for each row of z and each time t in `ends`.

        Args:
            probe: Which process X is.
            z: The arguments, of shape (arguments, types).
            ends: Times on the process's clock, which includes the burn-in. For a scheme, these
                and the probe's window must be whole numbers of cells, up to rounding.

        Returns:
            An array of shape (len(z), len(ends)).
        """
