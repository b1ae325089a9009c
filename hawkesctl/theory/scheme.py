"""A grid scheme as the theory sees it, and its exact transform.

Each scheme is affine, so log E exp(u N_T + w Λ_T) = Σ f_i g_{n−1−i}, where f_i is a function of
s_i = Σ_{l<i} k_{i−l} f_l. That function, the scheme's `exponent`, is all that differs.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hawkesctl.arrays import Complexes, Floats
from hawkesctl.jit import inlined
from hawkesctl.theory.series import add_multiple, march_in_leaves
from hawkesctl.theory.weights import Weights

Exponent = Callable[[complex, complex, complex, float], complex]  # (u, w, s, k_0) → f
Leaf = tuple[Complexes, Complexes, Floats, Floats, int, int]


@dataclass(frozen=True)
class Scheme:
    weights: Weights
    baseline: Floats  # g_i
    recur: Callable[[Leaf], None]  # `recur_with` for this scheme's exponent, compiled

    @property
    def steps(self) -> int:
        return len(self.baseline)

    def log_transform(self, u: Complexes, w: Complexes) -> Complexes:
        """log E exp(u N_T + w Λ_T) for the law that the scheme samples."""
        batch = max(1, 2**23 // self.steps)
        starts = range(0, len(u), batch)
        with np.errstate(all="ignore"):  # a scheme that is too coarse can have no finite transform
            return np.concatenate([self._batch(u[i : i + batch], w[i : i + batch]) for i in starts])

    def _batch(self, u: Complexes, w: Complexes) -> Complexes:
        baseline = self.baseline[np.argmax(self.baseline > 0) :]  # empty first cells add nothing
        weights = self.weights.values[: len(baseline)]
        parts = np.zeros((2 * len(u), len(baseline)))  # real and imaginary rows: s, then f in place
        march_in_leaves(
            weights, parts, parts, 512, lambda i, j: self.recur((u, w, weights, parts, i, j))
        )
        return (parts * baseline[::-1]).sum(axis=1).view(complex)


@inlined
def recur_with(exponent: Exponent, leaf: Leaf) -> None:
    u, w, weights, parts, start, stop = leaf
    for column in range(len(u)):
        real, imaginary = parts[2 * column], parts[2 * column + 1]
        for i in range(start, stop):
            f = exponent(u[column], w[column], complex(real[i], imaginary[i]), weights[0])
            real[i], imaginary[i] = f.real, f.imag
            add_multiple(real[i + 1 : stop], f.real, weights[1:])
            add_multiple(imaginary[i + 1 : stop], f.imag, weights[1:])
