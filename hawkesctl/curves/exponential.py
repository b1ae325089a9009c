"""The exponential curve, which as a kernel makes the intensity a Markov process."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve, Exponentials, one_exponential
from hawkesctl.curves.formula import Formula, new_formula
from hawkesctl.curves.scaled import Scaled, mass_power
from hawkesctl.fields import Real


class Exponential(Scaled):
    """The curve c e^(−bt).

    Attributes:
        c: The value at t = 0. `branching_ratio`, which is c / b, may be given in its place.
        b: The rate of decay. The curve is constant if it is 0, and grows if it is negative.
    """

    type_name: ClassVar[str] = "exponential"
    b: Real

    def _shape(self, t: Floats) -> Floats:
        return np.exp(-self.b * t)

    def _unit_mass(self) -> float:
        return mass_power(self.b, -1)

    @classmethod
    def _shape_formula(cls, keys: Mapping[str, Floats]) -> Formula:
        return new_formula(b=keys["b"])

    def continued_from(self, start: float) -> Curve:
        return self.model_copy(update={"c": float(self(start))})

    def exponentials(self) -> Exponentials:
        return one_exponential(self.c, self.b)
