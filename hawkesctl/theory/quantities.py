"""A set of scalar random variables, such as each type's count in each step, and their moments."""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.theory.probe import TINY, Probe, Transform


class Moments(NamedTuple):
    """The mean and the variance of each of several quantities."""

    mean: Floats
    variance: Floats


class Quantities(NamedTuple):
    """The random variables direction · X(end), for every direction and every end.

    Results list all the ends of the first direction, then all those of the second, and so on.

    Attributes:
        law: The law under which X is taken.
        probe: Which process X is.
        directions: Weights on the types, of shape (directions, types). A row of ones gives the
            total, and a unit vector gives one type.
        ends: Times on the process's clock, which includes the burn-in.
    """

    law: Transform
    probe: Probe
    directions: Floats
    ends: Floats

    def log_transforms(self, arguments: Complexes) -> Complexes:
        """Returns log E exp(argument × quantity), of shape (arguments, quantities)."""
        types = self.directions.shape[1]
        z = (arguments[:, None, None] * self.directions).reshape(-1, types)
        logs = self.law.log_transforms(self.probe, z, self.ends)
        return logs.reshape(len(arguments), -1)

    def moments(self) -> Moments:
        """Returns each quantity's mean and variance, by complex-step differentiation."""
        logs = self.log_transforms(np.array([TINY * 1j]))[0]
        mean = logs.imag / TINY
        variance = logs.real * (-2 / TINY**2) + 0.0  # Adding 0 turns −0.0 into 0.0.
        return Moments(mean, variance)

    def laplace(self, w: float) -> float:
        """Returns E exp(w × the first quantity), which may overflow to infinity."""
        with np.errstate(over="ignore"):
            logs = self.log_transforms(np.array([w], dtype=complex))
            return float(np.exp(logs[0, 0].real))


def single_direction(types: int, type_number: int | None = None) -> Floats:
    """Returns the direction of one type, or of the total if none is named, as a single row."""
    if type_number is None:
        return np.ones((1, types))
    return np.eye(1, types, type_number)


def total_and_type_directions(types: int) -> Floats:
    """Returns the direction of the total, followed by each type's if there are several."""
    total = single_direction(types)
    if types == 1:
        return total
    return np.vstack([total, np.eye(types)])
