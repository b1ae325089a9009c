"""The constant curve, which a plain number stands for."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hawkesctl.arrays import Floats
from hawkesctl.curves.curve import Curve, Exponentials, one_exponential
from hawkesctl.curves.formula import Formula, new_formula
from hawkesctl.fields import Nonnegative


class Constant(Curve):
    """A curve that has the same `value` at all times from 0 on."""

    value: Nonnegative

    def _value(self, t: Floats) -> Floats:
        return np.full_like(t, self.value)

    def integral(self, t: ArrayLike) -> Floats:
        if self.value == 0:  # The product below would be NaN at t = ∞.
            return np.zeros(np.shape(t))[()]
        return self.value * np.maximum(t, 0.0)

    @property
    def mass(self) -> float:
        return math.inf if self.value > 0 else 0.0

    def exponentials(self) -> Exponentials:
        return one_exponential(self.value, 0.0)

    @classmethod
    def formula(cls, keys: Mapping[str, Floats]) -> Formula:
        return new_formula(c=keys["value"])

    def continued_from(self, start: float) -> Curve:
        return self

    def as_config(self) -> float:
        return self.value

    @classmethod
    def scale_key(cls, keys: Mapping[str, Any]) -> str | None:
        return "value"
