"""Curves that the package derives from others, and that no config can name."""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve, Exponentials, IdentityCurve, tabulate
from hawkesctl.curves.pieces.piecewise import evaluate, tail_integral

# Panels shrink towards t = 0 by themselves, but not towards the start of a delayed curve. So that
# gets this many probes, each half as far from it as the last, down to 2e-9 of the range.
_PROBES_AFTER_DELAY = 29
# A kernel's mass past the end of its table is a difference of two masses. Below this fraction of
# them it is only the table's error, and counts as 0.
_NEGLIGIBLE_TAIL = 1e-12
# A kernel's edges before this time are not passed on as probes of its tail integral. Each probe
# near 0 deepens the grading of the panels there. The time shrinks with a range shorter than 1.
_EARLIEST_TAIL_PROBE = 1e-9


class Shifted(Curve):
    """The curve t ↦ curve(t + by).

    A negative `by` delays the curve, which holds its value at 0 until the delay has passed.
    """

    curve: Curve
    by: float

    def _value(self, t: Floats) -> Floats:
        return self.curve._value(np.maximum(t + self.by, 0.0))

    def breakpoints(self, end: float) -> Floats:
        unshifted = self.curve.breakpoints(end + self.by)
        return np.append(0.0, unshifted) - self.by

    def probes(self, end: float) -> Floats:
        unshifted_end = end + self.by
        unshifted = self.curve.probes(unshifted_end)
        if self.by < 0:
            halvings = np.arange(1, _PROBES_AFTER_DELAY + 1)
            unshifted = np.append(unshifted, np.ldexp(unshifted_end, -halvings))
        return np.append(0.0, unshifted) - self.by

    def is_opaque(self) -> bool:
        return self.curve.is_opaque()


class Multiple(Curve):
    """The curve t ↦ by × curve(t), for a positive `by`. Get one from `multiple`."""

    curve: Curve
    by: float

    def _value(self, t: Floats) -> Floats:
        return self.by * self.curve._value(t)

    @property
    def mass(self) -> float | None:
        mass = self.curve.mass
        return None if mass is None else self.by * mass

    def breakpoints(self, end: float) -> Floats:
        return self.curve.breakpoints(end)

    def probes(self, end: float) -> Floats:
        return self.curve.probes(end)

    def is_opaque(self) -> bool:
        return self.curve.is_opaque()

    def exponentials(self) -> Exponentials | None:
        terms = self.curve.exponentials()
        return None if terms is None else Exponentials(self.by * terms.c, terms.b)

    def completely_monotone(self) -> bool:
        return self.curve.completely_monotone()

    def parts(self) -> tuple[Curve, ...]:
        return tuple(multiple(part, self.by) for part in self.curve.parts())


def multiple(curve: Curve, by: float) -> Curve:
    """Returns the curve times a positive number, in the same class if it has a `scale_key`."""
    if by == 1:
        return curve
    scale_key = curve.scale_key(dict(curve))
    if scale_key is None:
        return Multiple(curve=curve, by=by)
    return curve.model_copy(update={scale_key: by * getattr(curve, scale_key)})


class TailIntegral(IdentityCurve):
    """The curve t ↦ rate × ∫ kernel from t to ∞.

    It is the mean intensity that a steady stream of events before time 0 adds at time t.

    Attributes:
        kernel: A kernel of finite mass.
        rate: The stream's events per unit of time, weighted by their impacts.
        end: The latest time at which the curve will be evaluated.
    """

    kernel: Curve
    rate: float
    end: float

    def _value(self, t: Floats) -> Floats:
        table = tabulate(self.kernel, self.end)
        mass_until_end = evaluate(tail_integral(table.value), t)
        return self.rate * (mass_until_end + self._mass_after_end(table.mass))

    def _mass_after_end(self, mass_before_end: float) -> float:
        """Returns the kernel's integral from `end` on, or 0 if that is unknown or negligible."""
        whole_mass = self.kernel.mass
        if whole_mass is None:
            return 0.0
        difference = whole_mass - mass_before_end
        return difference if difference > _NEGLIGIBLE_TAIL * mass_before_end else 0.0

    def breakpoints(self, end: float) -> Floats:
        return self.kernel.breakpoints(end)

    def probes(self, end: float) -> Floats:
        edges = tabulate(self.kernel, self.end).value.edges
        return edges[edges > _EARLIEST_TAIL_PROBE * min(end, 1.0)]
