"""The probability of a bin's counts, given the bins before it.

Let α be what the bin inherits from the baseline and the earlier bins, and k the matrix of mean
numbers of children within a bin. The bin's compensator is then Λ = α + k N, and

    P(N) = Π Poisson(N_a; Λ_a) × det(I − diag(N / Λ) k),

where the product is over the types a. With one type this is the generalised Poisson law. Here it is
written as

    P(N) = Π Λ_a^(N_a − 1) e^(−Λ_a) / N_a! × det M,   with M = diag(Λ) − diag(N) k,

because each row of M is linear in the parameters of one type. A type without events adds just the
factor e^(−Λ_a), and its row of M is that of the identity.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats


class Directions(NamedTuple):
    """How one type's α and its row of k change with each of some variables.

    Attributes:
        inherited: The change of α in each bin, of shape (variables, bins).
        same_bin: The change of k for each source type, of shape (variables, types).
    """

    inherited: Floats
    same_bin: Floats


class BinProbabilities:
    """The probabilities of some bins' counts, with their derivatives.

    Args:
        counts: N, of shape (types, bins).
        inherited: α, in the same shape.
        same_bin: k, by [target, source] type.

    Attributes:
        log_probabilities: log P of each bin, less the `constant_part`, which depends on N alone.
            It is −∞ for counts that cannot occur.
    """

    def __init__(self, counts: Floats, inherited: Floats, same_bin: Floats) -> None:
        self._counts = counts
        self._has_events = counts > 0
        types = np.arange(len(counts))
        between_types = same_bin.copy()
        between_types[types, types] = 0.0

        # The diagonal of M is Λ less the type's own children, summed so that nothing cancels.
        diagonal = inherited + between_types @ counts
        compensators = diagonal + same_bin.diagonal()[:, None] * counts
        matrices = -counts[:, None, :] * between_types[:, :, None]
        matrices[types, types] = np.where(self._has_events, diagonal, 1.0)

        # Each term is measured from its value at Λ = N, so that it stays small for large counts.
        self._exponents = np.maximum(counts - 1, 0.0)
        excess = compensators - counts
        relative_excess = np.where(counts > 1, excess / np.maximum(counts, 1.0), 0.0)
        with np.errstate(all="ignore"):
            log_probabilities = _invert_in_place(matrices)
            log_probabilities += (self._exponents * np.log1p(relative_excess) - excess).sum(axis=0)
            self._reciprocals = np.where(counts > 1, 1 / compensators, 0.0)
        self.log_probabilities = np.where(np.isnan(log_probabilities), -np.inf, log_probabilities)
        # Entry [c, b] of the inverse matters only where row b of M depends on the parameters.
        self._inverses = np.where(self._has_events, matrices, 0.0)

    def slopes(self) -> tuple[Floats, Floats]:
        """Returns the derivatives of Σ log P by each α (types, bins), and by k (types, types)."""
        types = np.arange(len(self._counts))
        by_compensators = self._exponents * self._reciprocals - 1
        by_diagonal = self._inverses[types, types]
        through_matrix = by_diagonal @ self._counts.T
        through_matrix -= np.einsum("am,sam->as", self._counts, self._inverses)
        through_matrix[types, types] = 0.0  # a type's own children are not in M
        return by_compensators + by_diagonal, by_compensators @ self._counts.T + through_matrix

    def information(self, directions: Sequence[Directions]) -> Floats:
        """Returns minus the Hessian of Σ log P, along straight lines in α and k.

        Args:
            directions: Those of each type. The result has a row for each, type after type.
        """
        offsets = np.cumsum([0] + [len(of_type.inherited) for of_type in directions])
        blocks = [slice(start, stop) for start, stop in pairwise(offsets)]
        changes = [self._relative_changes(*entry) for entry in enumerate(directions)]

        information = np.zeros((offsets[-1], offsets[-1]))
        for a, (inherited, same_bin) in enumerate(directions):
            # The second derivative of log det M is −trace(M⁻¹ dM M⁻¹ dM).
            for b in range(a + 1):
                information[blocks[a], blocks[b]] = changes[a][b] @ changes[b][a].T
                information[blocks[b], blocks[a]] = information[blocks[a], blocks[b]].T
            of_compensator = (inherited + same_bin @ self._counts) * self._reciprocals[a]
            weighted = of_compensator * self._exponents[a]
            information[blocks[a], blocks[a]] += weighted @ of_compensator.T
        return information

    def _relative_changes(self, target: int, directions: Directions) -> Floats:
        """Returns the target's row of dM × M⁻¹ in each direction, as (types, variables, bins)."""
        from_others = directions.same_bin.copy()
        from_others[:, target] = 0.0
        of_diagonal = directions.inherited + from_others @ self._counts
        changes = of_diagonal * self._inverses[target, :, None, :]
        if from_others.any():
            changes -= self._counts[target] * (from_others @ self._inverses.swapaxes(0, 1))
        return changes * self._has_events[target]


def log_coupling(counts: Floats, inherited: Floats, same_bin: Floats) -> float:
    """Returns the sum over some bins of log(det M / the product of M's diagonal).

    The arguments are those of `BinProbabilities`.
    """
    types = np.arange(len(counts))
    between_types = same_bin.copy()
    between_types[types, types] = 0.0
    diagonal = inherited + between_types @ counts
    with np.errstate(all="ignore"):
        shares = np.where(counts > 0, counts / diagonal, 0.0)
        matrices = -shares[:, None, :] * between_types[:, :, None]
        matrices[types, types] = 1.0
        total = float(_invert_in_place(matrices).sum())
    return -np.inf if np.isnan(total) else total


def constant_part(counts: Floats) -> float:
    """Returns the part of Σ log P that `BinProbabilities` leaves out, for counts of any shape."""
    from scipy.special import gammaln

    positive = counts[counts > 0]
    return float(np.sum((positive - 1) * np.log(positive) - positive - gammaln(positive + 1)))


def _invert_in_place(matrices: Floats) -> Floats:
    """Inverts matrices of shape (types, types, bins), and returns their log-determinants.

    This is Gauss–Jordan elimination. It needs no pivoting, as these are M-matrices.
    """
    log_determinants = np.zeros(matrices.shape[2])
    for index, row in enumerate(matrices):
        pivots = row[index].copy()
        log_determinants += np.log(pivots)
        row[index] = 1.0
        row /= pivots
        for other_index, other_row in enumerate(matrices):
            if other_index != index:
                factors = other_row[index].copy()
                other_row[index] = 0.0
                other_row -= factors * row
    return log_determinants
