"""From a transform to moments and to the law of N_T, whether the model's or a scheme's."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
from numpy.polynomial import chebyshev

from hawkesctl.arrays import Complexes, Floats, Integers
from hawkesctl.theory.riccati import TINY

_NODES = chebyshev.chebpts1(12)
_TO_CHEBYSHEV = np.linalg.inv(chebyshev.chebvander(_NODES, len(_NODES) - 1))
_MOST_FREQUENCY_PANELS = 200
_MOST_BINS = 2**18  # where the law is too wide to give every n
_BLUR = 128  # bins over which filtering can smear a jump in the pmf


class Transform(Protocol):
    def log_transform(self, u: Complexes, w: Complexes) -> Complexes:
        """log E exp(u N_T + w Λ_T), for each pair."""


class Moments(NamedTuple):
    mean: float
    variance: float
    variance_Lambda: float

    @property
    def large_family(self) -> float:
        """About how many events of one path can descend from one immigrant."""
        return min(self.mean, self.variance / self.mean) if self.mean else 0.0


def moments(law: Transform) -> Moments:
    """At an argument iε the log-transform is iε·mean − ε²·variance/2, to rounding."""
    count, compensator = law.log_transform(np.array([TINY * 1j, 0]), np.array([0, TINY * 1j]))
    scale = -2 / TINY**2
    variances = (float(part.real * scale) + 0.0 for part in (count, compensator))
    return Moments(float(count.imag / TINY), *variances)


def laplace(law: Transform, w: float) -> tuple[float, float]:
    """E exp(w N_T) and E exp(w Λ_T)."""
    logs = law.log_transform(np.array([w, 0], dtype=complex), np.array([0, w], dtype=complex))
    with np.errstate(over="ignore"):
        count, compensator = np.exp(logs.real)
    return float(count), float(compensator)


@dataclass(frozen=True)
class CountLaw:
    """P(N_T ≤ n) at increasing n: every n, unless the law is very wide."""

    n: Integers
    cdf: Floats
    error: float = 0.0  # what the inversion itself knows that it missed

    def at(self, n: Integers) -> Floats:
        below = np.append(self.n[0] - 1, self.n)
        return np.interp(n, below, np.append(0.0, self.cdf))

    def quantile(self, level: float) -> int:
        """The least n with P(N_T ≤ n) ≥ level."""
        i = min(int(np.searchsorted(self.cdf, level)), len(self.n) - 1)
        if i == 0:
            return int(self.n[0])
        n, cdf = self.n[i - 1 : i + 1], self.cdf[i - 1 : i + 1]
        return int(max(np.ceil(np.interp(level, cdf, n)), n[0] + 1))

    def distance(self, other: "CountLaw") -> float:
        """The Kolmogorov distance."""
        n = np.concatenate([self.n, other.n])
        return float(np.abs(self.at(n) - other.at(n)).max())


class _Spectrum:
    """log E exp((iθ − damping) N_T) on 0 ≤ θ ≤ top.

    It is smooth on each octave of θ, so a few hundred solves give it at any number of points.
    """

    def __init__(
        self, law: Transform, damping: float, lowest: float, top: float, tolerance: float
    ) -> None:
        self.damping = damping
        octaves = max(int(np.ceil(np.log2(top / lowest))), 1)
        edges = np.append(0.0, np.ldexp(top, np.arange(-octaves, 1)))
        pending = np.stack([edges[:-1], edges[1:]], axis=1)
        self.panels: list[tuple[float, float, Complexes]] = []
        self.error = 0.0
        while len(pending):
            middles = pending.mean(axis=1)
            theta = middles[:, None] + np.diff(pending) / 2 * _NODES
            u = (1j * theta - damping).ravel()
            logs = law.log_transform(u, np.zeros_like(u)).reshape(theta.shape)
            if not (logs.real < 1e-6).all():
                raise FloatingPointError("the transform is not that of a law")
            terms = np.einsum("pn,kn->pk", logs, _TO_CHEBYSHEV)
            misfit = np.abs(terms[:, -2:]).max(axis=1)
            errors = misfit * np.exp(np.minimum(logs.real.max(axis=1) + 10 * misfit, 0.0))
            done = errors <= np.maximum(tolerance, 1e-14 * np.abs(logs).max(axis=1))
            done |= len(self.panels) + len(pending) > _MOST_FREQUENCY_PANELS
            self.panels += zip(*pending[done].T, terms[done], strict=True)
            self.error = max(self.error, errors[done].max(initial=0.0))
            halves = np.stack([pending[:, 0], middles, middles, pending[:, 1]], axis=1)
            pending = halves[~done].reshape(-1, 2)

    def shifted(self, theta: Floats, origin: int) -> Complexes:
        """The transform of N_T − origin, at increasing θ."""
        values = np.zeros(len(theta), dtype=complex)
        for left, right, terms in self.panels:
            if terms[0].real + np.abs(terms[1:].real).sum() > -45:
                part = slice(*np.searchsorted(theta, [left, right * (1 + 1e-15)]))
                logs = chebyshev.chebval((2 * theta[part] - left - right) / (right - left), terms)
                values[part] = np.exp(logs - (1j * theta[part] - self.damping) * origin)
        return values


def _invert(spectrum: _Spectrum, low: int, span: float, points: int) -> tuple[CountLaw, int]:
    """The cdf on a window, in bins of some stride; and the n below which it is blurred."""
    points = 1 << max(int(np.ceil(np.log2(span))), 5) if span <= points else min(points, _MOST_BINS)
    stride = int(np.ceil(span / (points - 2 * _BLUR))) if span > points else 1
    low -= _BLUR * stride * (stride > 1)
    theta = np.linspace(0.0, np.pi / stride, points // 2 + 1)
    values = spectrum.shifted(theta, low)
    blurred = 0
    if stride > 1:
        u = 1j * theta - spectrum.damping + 1e-100
        values *= np.expm1(-u * stride) / np.expm1(-u) / stride  # the sum over a bin
        if np.abs(values[points // 8 :]).max() > 1e-10:
            values *= np.exp(-36 * (theta / theta[-1]) ** 8)
            blurred = 2 * _BLUR * stride
    starts = np.arange(points) * stride
    masses = np.fft.irfft(values.conj(), points) * np.exp(spectrum.damping * starts)
    n = low + starts + stride - 1
    return CountLaw(n[n >= 0], np.cumsum(masses)[n >= 0]), blurred


def count_law(law: Transform, sizes: Moments, tolerance: float, points: int) -> CountLaw:
    """The law of N_T on at most a few times `points` values of n."""
    if sizes.mean == 0:
        return CountLaw(np.zeros(1, dtype=np.int64), np.ones(1))
    deviation, family = np.sqrt(sizes.variance), sizes.variance / sizes.mean
    spectrum = _Spectrum(law, 0.0, min(0.5 / family, 4 / deviation), np.pi, tolerance)
    # The lower tail is at most Gaussian. The upper one falls at the scale of a large family.
    low = max(int(sizes.mean - 7 * deviation), 0)
    span = sizes.mean - low + 8 * deviation + 25 * family
    for _ in range(8):
        found, blurred = _invert(spectrum, low, span, points)
        outside = abs(1 - found.cdf[int(0.85 * len(found.n))])
        if outside < tolerance / 10:
            break
        span *= 2
    n, cdf, error = found.n, found.cdf, max(spectrum.error, outside)
    # A wide law can still have jumps near 0. Damping the far tail lets a finer window see them.
    while blurred > low:
        span, top = 5.0 * blurred, min(np.pi, np.pi * points / (5.0 * blurred))
        head = _Spectrum(law, 17 / span, 8 / span, top, tolerance / 30)
        found, still_blurred = _invert(head, 0, span, points)
        near, far = found.n <= blurred, n > blurred
        n, cdf = np.append(found.n[near], n[far]), np.append(found.cdf[near], cdf[far])
        blurred, error = still_blurred, max(error, 30 * head.error)
    cdf = np.clip(np.maximum.accumulate(cdf), 0.0, 1.0)
    last = np.searchsorted(cdf, cdf[-1] - 1e-13) + 1
    return CountLaw(n[:last], cdf[:last], float(error))
