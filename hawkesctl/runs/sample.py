"""The moments and quantiles of a run's arrays at T, with what limits their meaning.

They are computed for several *series* at once. The first series is the total over types, and one
follows for each type if the model has types.
"""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.engine.plan import Plan
from hawkesctl.runs.heavy_tails import MOMENT_NAMES, mark_tails
from hawkesctl.runs.manifest import SampleMoments
from hawkesctl.runs.raw_arrays import RawArrays
from hawkesctl.runs.statistics import Pieces, means_and_quantiles, sample_moments, to_series
from hawkesctl.runs.stopping import quantiles_among_stopped, series_with_stops, share_stopped


class Sample:
    """The paths of a run that are all drawn.

    The standard errors take the paths for independent and alike. Paths that take the rows of draws
    in turn are stratified, so their true errors are no larger.

    Attributes:
        share_stopped: The share of the paths that reached `max_events`.
    """

    def __init__(
        self, plan: Plan, raw: RawArrays, levels: Sequence[float], exact_means: Floats
    ) -> None:
        """Takes the levels of the quantiles, and each type's exact mean count or else NaN."""
        self._raw = raw
        self._levels = levels
        self._can_stop = plan.settings.max_events is not None
        self._tails = mark_tails(plan)
        self._has_no_events = exact_means == 0
        self.share_stopped = share_stopped(raw)

    def moments(self, array: str) -> list[SampleMoments]:
        """Returns each series' sample moments.

        A sample's variance, or a standard error, means nothing unless the law has a finite moment
        of the order that it estimates. Where heavy-tailed marks make that infinite, it is NaN.
        """
        sample = sample_moments(self._pieces(array))
        infinite_orders = self._lowest_infinite_orders(array)
        figures = []
        for series in range(len(sample.mean)):
            moments: SampleMoments = {
                "mean": float(sample.mean[series]),
                "mean_se": float(sample.mean_se[series]),
                "variance": float(sample.variance[series]),
                "variance_se": float(sample.variance_se[series]),
            }
            order = infinite_orders[series]
            if order <= 2:
                moments["mean_se"] = math.nan
                moments["variance"] = math.nan
            if order <= 4:
                moments["variance_se"] = math.nan
                moments["infinite"] = MOMENT_NAMES[int(order)]
            if self._can_stop:
                self._label_moments(moments, array, series)
            figures.append(moments)
        return figures

    def figures(self, array: str) -> list[tuple[SampleMoments, dict[str, Any]]]:
        """Returns each series' moments, and its quantiles by level, in the array's own type."""
        _, quantiles = means_and_quantiles(self._pieces(array), self._levels)
        keys = [str(level) for level in self._levels]
        by_level = [dict(zip(keys, values, strict=True)) for values in quantiles.T.tolist()]
        moments_by_series = self.moments(array)
        if self.share_stopped > 0:
            pieces = series_with_stops(self._raw, array)
            is_bound = quantiles_among_stopped(pieces, quantiles, self._levels)
            for series, moments in enumerate(moments_by_series):
                if self._only_rises(array, series):
                    moments["lower_bounds"] += itertools.compress(keys, is_bound[:, series])
                else:
                    moments["distorted"] += keys
        return list(zip(moments_by_series, by_level, strict=True))

    def _pieces(self, array: str) -> Pieces:
        """Returns a reader of one of the arrays at T, as series."""
        return lambda: (to_series(rows, has_types=rows.ndim == 2) for rows in self._raw.rows(array))

    def _lowest_infinite_orders(self, array: str) -> list[float]:
        """Returns the order of the array's lowest infinite moment, for the total and each type."""
        orders = [tails.infinite_order(array) for tails in self._tails]
        by_type = np.where(self._has_no_events, math.inf, orders)
        return [by_type.min(), *by_type]

    def _label_moments(self, moments: SampleMoments, array: str, series: int) -> None:
        """Lists the moments that stopping has changed. runs/stopping.py gives the reasons."""
        moments["lower_bounds"] = []
        moments["distorted"] = []
        if self.share_stopped == 0:
            return
        is_total_count = array == "N_T" and (series == 0 or len(self._tails) == 1)
        for name, is_bound in (
            ("mean", self._only_rises(array, series)),
            ("variance", is_total_count),
        ):
            if is_bound:
                moments["lower_bounds"].append(name)
            else:
                moments["distorted"].append(name)

    def _only_rises(self, array: str, series: int) -> bool:
        """Returns whether a path that went on could only add to its value of this series."""
        if array != "S_T":
            return True
        tails_by_type = self._tails if series == 0 else [self._tails[series - 1]]
        return not any(tails.can_be_negative for tails in tails_by_type)
