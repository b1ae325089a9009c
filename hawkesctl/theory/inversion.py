"""Recovers the law of a count from its transform, whether that is the model's or a scheme's.

The pmf of a count on a window of consecutive values is the inverse FFT of its characteristic
function. Mass outside the window wraps around into it, so the window must hold nearly all of the
law. Three things make that work for laws of any width:

1. The first window is guessed from the mean and variance. It is doubled until its top is empty.
2. A window with too many values for one FFT is inverted in bins of equal width. That uses the low
   frequencies alone. If the transform has not died away by the highest of them, the pmf has jumps
   that the bins cannot resolve, and a smooth filter keeps these from ringing.
3. Such jumps lie near 0, as does the atom of the paths without any event, and the filter blurs
   them. So the blurred values are inverted again on a shorter window that starts at 0. The mass
   beyond it is kept from wrapping around by damping: the FFT recovers P(N = n) exp(−damping × n),
   and the factor is divided out afterwards. This repeats until no value is blurred.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Complexes, Floats, Integers
from hawkesctl.theory.characteristic import CharacteristicFunctions
from hawkesctl.theory.count_law import CountLaw
from hawkesctl.theory.quantities import Moments, Quantities

_NEGLIGIBLE_MEAN = 1e-14  # A count whose mean is at most this is taken to be always 0.
_SOLVER_NOISE = 1e-9  # A mean below this share of the largest mean may be solver error.
_NEGLIGIBLE_TAIL = 1e-13  # The table of a cdf ends where it is this close to its last value.

# The first window, around the mean. The lower tail is at most Gaussian. The upper tail falls
# exponentially, on the scale of a large family, so the window reaches further on that side.
_DEVIATIONS_BELOW = 7
_DEVIATIONS_ABOVE = 8
_FAMILIES_ABOVE = 25

# A window is wide enough if the mass past this share of it is below the tolerance over a margin.
_FILLED_SHARE = 0.85
_TAIL_MARGIN = 10
_MOST_WINDOWS = 8  # After so many, the mass that is left is reported as error.
_WIDEST_WINDOW = 2.0**54  # Beyond 2⁵³, doubles cannot tell consecutive counts apart.

# The length of an FFT.
_LEAST_POINTS = 32
_MOST_BINS = 2**18  # This trades time against the error of interpolating between bins.

# The filter is exp(−strength × (θ / highest θ)^order). It falls to rounding error, e⁻³⁶, at the
# highest frequency. It is used if the transform is not negligible past the lowest quarter.
_FILTER_STRENGTH = 36
_FILTER_ORDER = 8
_NEGLIGIBLE_TRANSFORM = 1e-10
_BLUR_BINS = 128  # The filter can smear a jump over so many bins on each side.

# A damped window is at least 5 times as long as the values that are kept from it. Mass that wraps
# around is damped by e⁻¹⁷, or 4e-8. Undoing the damping magnifies errors by up to e^(17/5), or 30.
_DAMPED_WINDOW_FACTOR = 5.0
_DAMPING_PER_WINDOW = 17
_ERROR_MAGNIFICATION = 30
# A damped transform varies little up to a frequency of about half the damping rate.
_LOWEST_FREQUENCY_PER_WINDOW = 8


class _RawCdf(NamedTuple):
    """A cdf as the FFT gives it, which rounding may have left not quite monotone.

    Attributes:
        n: Increasing values of the count.
        cdf: P(N ≤ n) at each of them.
        blurred_up_to: The values of n up to this one cannot be trusted. It is 0 if all can be.
        error: An estimate of the error at the other values.
    """

    n: Integers
    cdf: Floats
    blurred_up_to: int
    error: float


class CountLaws:
    """The laws of several counts. `laws[i]` inverts the i-th when it is first asked for.

    Attributes:
        moments: The means and variances of the counts.
    """

    def __init__(self, counts: Quantities, moments: Moments, tolerance: float, points: int) -> None:
        """Prepares the inversion, without computing anything yet.

        Args:
            counts: The counts, under the law that is to be inverted.
            moments: Their means and variances, from which the windows are chosen.
            tolerance: The absolute error to aim for in each cdf.
            points: The greatest length of one FFT. A law may join the results of a few.
        """
        self.moments = moments
        self._counts = counts
        self._tolerance = tolerance
        self._points = points
        self._mean = np.maximum(moments.mean, _NEGLIGIBLE_MEAN)
        self._variance = np.maximum(moments.variance, self._mean)  # at least a Poisson count's
        self._damped_by_length: dict[float, CharacteristicFunctions] = {}
        self._laws: dict[int, CountLaw] = {}

    @cached_property
    def lowest_frequency(self) -> float:
        """A frequency below which every characteristic function is still nearly Gaussian.

        It is the reciprocal of the largest scale in any of the laws, which is set either by the
        standard deviation or by the size of a large family, variance / mean.
        """
        is_significant = self._mean >= _SOLVER_NOISE * self._mean.max()
        family_scales = np.where(is_significant, 2 * self._variance / self._mean, 0.0)
        scales = np.maximum(family_scales, np.sqrt(self._variance) / 4)
        return float(1 / min(scales.max(), _WIDEST_WINDOW))

    @cached_property
    def characteristic_functions(self) -> CharacteristicFunctions:
        """The characteristic functions of the counts, without damping, on 0 ≤ θ ≤ π."""
        return CharacteristicFunctions(
            self._counts,
            damping=0.0,
            lowest=self.lowest_frequency,
            highest=np.pi,
            tolerance=self._tolerance,
        )

    def __getitem__(self, index: int) -> CountLaw:
        """Returns the law of one count, and keeps it for later calls."""
        if index not in self._laws:
            self._laws[index] = self.invert(index)
        return self._laws[index]

    def invert(self, index: int) -> CountLaw:
        """Returns the law of one count without keeping it, which suits thousands of counts.

        Raises:
            NotALaw: If the transform cannot be that of a count.
        """
        if self._mean[index] == _NEGLIGIBLE_MEAN:
            return CountLaw(np.zeros(1, dtype=np.int64), np.ones(1))

        start, length = self._first_window(index)
        raw = self._invert_whole_law(index, start, length)
        while raw.blurred_up_to > start:  # Below the start there is no mass to blur.
            raw = self._replace_blurred_values(index, raw)

        cdf = np.clip(np.maximum.accumulate(raw.cdf), 0.0, 1.0)
        kept = np.searchsorted(cdf, cdf[-1] - _NEGLIGIBLE_TAIL) + 1
        missing_mass = 1 - cdf[-1]
        return CountLaw(raw.n[:kept], cdf[:kept], float(max(raw.error, missing_mass)))

    def _first_window(self, index: int) -> tuple[int, float]:
        """Returns the start and the length of a window that is likely to hold the whole law."""
        mean = self._mean[index]
        deviation = np.sqrt(self._variance[index])
        family_size = min(deviation**2 / mean, 1 / self.lowest_frequency)
        start = max(int(mean - _DEVIATIONS_BELOW * deviation), 0)
        length = mean - start + _DEVIATIONS_ABOVE * deviation + _FAMILIES_ABOVE * family_size
        return start, length

    def _invert_whole_law(self, index: int, start: int, length: float) -> _RawCdf:
        """Inverts on a window whose length is doubled until its top is empty."""
        if length >= _WIDEST_WINDOW:
            # No window holds this law. Calling it all blurred leaves it to the damped windows, the
            # first of which is then the widest allowed.
            return _RawCdf(np.zeros(0, np.int64), np.zeros(0), int(_WIDEST_WINDOW / 8), 0.0)

        for windows_tried in range(1, _MOST_WINDOWS + 1):
            raw = _invert_window(self.characteristic_functions, index, start, length, self._points)
            mass_at_top = abs(1 - raw.cdf[int(_FILLED_SHARE * len(raw.n))])
            if mass_at_top < self._tolerance / _TAIL_MARGIN or windows_tried == _MOST_WINDOWS:
                return raw._replace(error=max(raw.error, mass_at_top))
            length *= 2
            if length >= _WIDEST_WINDOW:
                break
        return raw

    def _replace_blurred_values(self, index: int, coarse: _RawCdf) -> _RawCdf:
        """Replaces the blurred values by those of a damped window, whose own blur is shorter."""
        # The length is a power of 2, so that counts of like size share their damped transforms.
        length = 2.0 ** np.ceil(np.log2(_DAMPED_WINDOW_FACTOR * coarse.blurred_up_to))
        fine = _invert_window(self._damped_transforms(length), index, 0, length, self._points)
        from_fine = fine.n <= coarse.blurred_up_to
        from_coarse = coarse.n > coarse.blurred_up_to
        return _RawCdf(
            n=np.append(fine.n[from_fine], coarse.n[from_coarse]),
            cdf=np.append(fine.cdf[from_fine], coarse.cdf[from_coarse]),
            blurred_up_to=fine.blurred_up_to,
            error=max(coarse.error, _ERROR_MAGNIFICATION * fine.error),
        )

    def _damped_transforms(self, length: float) -> CharacteristicFunctions:
        """Returns the transforms that suit a window from 0 of this length."""
        if length not in self._damped_by_length:
            self._damped_by_length[length] = CharacteristicFunctions(
                self._counts,
                damping=_DAMPING_PER_WINDOW / length,
                lowest=_LOWEST_FREQUENCY_PER_WINDOW / length,
                highest=min(np.pi, np.pi * self._points / length),
                tolerance=self._tolerance / _ERROR_MAGNIFICATION,
            )
        return self._damped_by_length[length]


def _invert_window(
    transforms: CharacteristicFunctions, index: int, start: int, length: float, most_points: int
) -> _RawCdf:
    """Returns the cdf of one count on a window, by one FFT of at most `most_points` points."""
    if length <= most_points:
        points = max(2 ** int(np.ceil(np.log2(length))), _LEAST_POINTS)
        bin_width = 1
    else:
        # Spare bins on both sides keep what the filter smears from wrapping around.
        points = min(most_points, _MOST_BINS)
        bin_width = int(np.ceil(length / (points - 2 * _BLUR_BINS)))
        start -= _BLUR_BINS * bin_width

    theta = np.linspace(0.0, np.pi / bin_width, points // 2 + 1)
    values = transforms.shifted_transform(index, theta, start)
    blurred_up_to = 0
    if bin_width > 1:
        values *= _bin_factor(theta, transforms.damping, bin_width)
        past_lowest_quarter = values[points // 8 :]
        if np.abs(past_lowest_quarter).max() > _NEGLIGIBLE_TRANSFORM:
            values *= np.exp(-_FILTER_STRENGTH * (theta / theta[-1]) ** _FILTER_ORDER)
            blurred_up_to = 2 * _BLUR_BINS * bin_width

    offsets = np.arange(points) * bin_width
    damped_masses = np.fft.irfft(values.conj(), points)
    cdf = np.cumsum(damped_masses * np.exp(transforms.damping * offsets))
    n = start + offsets + bin_width - 1  # the last value in each bin
    is_possible = n >= 0
    return _RawCdf(n[is_possible], cdf[is_possible], blurred_up_to, transforms.error)


def _bin_factor(theta: Floats, damping: float, bin_width: int) -> Complexes:
    """Returns the factor on a transform that makes its inverse FFT give the mass of each bin.

    It is the mean of exp(−u k) over k = 0, …, bin_width − 1, at the argument u = iθ − damping.
    """
    u = 1j * theta - damping + 1e-100  # The offset avoids 0/0 at u = 0.
    return np.expm1(-u * bin_width) / np.expm1(-u) / bin_width
