"""The log-likelihood at fixed coordinates, as a function of the coefficients alone.

For events and for counts alike it is a sum over the target types of

    Σ weight × log(coefficients · row) − coefficients · integrals,

but for a remainder that is small or 0. Computing the rows takes a sum over all past events. The
form is then cheap at any coefficients, which lets a posterior integrate over them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers


class LinearBlock(NamedTuple):
    """One target type's part of the form.

    Attributes:
        columns: The indices of its columns in the design.
        rows: Their values in each logarithm, with shape (columns, logarithms).
        weights: The weight of each logarithm.
    """

    columns: Integers
    rows: Floats
    weights: Floats


class LinearForm(NamedTuple):
    """The log-likelihood, up to a constant that depends on the data alone.

    Attributes:
        blocks: A block for each type that has columns.
        integrals: What each column of the design adds to the compensator.
        remainder: Returns the rest at some coefficients, which may be −∞. None stands for 0.
    """

    blocks: list[LinearBlock]
    integrals: Floats
    remainder: Callable[[Floats], float] | None = None

    def without_remainder(self, coefficients: Floats) -> float:
        """Returns the sum of the blocks."""
        total = -float(coefficients @ self.integrals)
        with np.errstate(divide="ignore"):
            for columns, rows, weights in self.blocks:
                total += float(np.log(coefficients[columns] @ rows) @ weights)
        return total

    def value(self, coefficients: Floats) -> float:
        """Returns the log-likelihood."""
        rest = 0.0 if self.remainder is None else self.remainder(coefficients)
        return self.without_remainder(coefficients) + rest


# Returns the form at some coordinates. It raises a ValueError or an ArithmeticError where a curve
# is not valid.
FormAt = Callable[[Floats], LinearForm]
