"""The events of one type as the sources of excitation, with what is reused between evaluations."""

from functools import cached_property

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.sums import mixture
from hawkesctl.curves.sums.records import RecordTimes, latest_before
from hawkesctl.inference.data.compensator import event_weights
from hawkesctl.inference.data.records import EventRecords
from hawkesctl.inference.data.window import Exposure
from hawkesctl.inference.parameters.design import Design
from hawkesctl.model.process import Process


class SourceEvents:
    """The events of one type, history included.

    Args:
        process: Gives the laws of marks.
        design: Says whether the impact's alpha is free.
        source: The type.
        records: Its events.

    Attributes:
        series: The events' times.
        exposure: The lags over which they act inside the window.
        weights: The factor on each event's kernel, of shape (1, events). If alpha is free and
            derivatives are wanted, two more rows have its derivatives by alpha's coordinate.
    """

    def __init__(self, process: Process, design: Design, source: int, records: EventRecords):
        self.series = records.series
        self.exposure = Exposure(records.window, records.series)
        self._multiplicities = records.multiplicities
        self.weights = self._as_weights(event_weights(process, records, np.ones(process.size)))
        self._design = design
        self._source = source
        self._impact_exponents: Floats | None = None
        if source in design.free_impacts and records.marks is not None:
            self._impact_exponents = process.marks[source].impact_exponents(records.marks)
        self._weights_are_for: tuple[float, bool] | None = None
        self._quadrature_weights: Floats | None = None
        self._latest_by_series: dict[int, Integers] = {}

    @cached_property
    def recursion_states(self) -> Floats:
        """Working memory for the recursion of an exponential kernel, of shape (3, events)."""
        return np.empty((3, len(self.series.times)))

    def latest_before(self, at: RecordTimes) -> Integers:
        """Returns the index of the last of these events before each time, or −1."""
        if id(at) not in self._latest_by_series:
            self._latest_by_series[id(at)] = latest_before(self.series, at)
        return self._latest_by_series[id(at)]

    def update_weights(self, coordinates: Floats, *, derivatives: bool) -> None:
        """Sets `weights` for the impact's alpha at these coordinates, if that is free."""
        exponents = self._impact_exponents
        if exponents is None:
            return
        index = self._design.free_impacts[self._source].alpha_index
        if self._weights_are_for == (coordinates[index], derivatives):
            return
        self._weights_are_for = coordinates[index], derivatives
        self._quadrature_weights = None

        parameter = self._design.shape_parameters[index]
        alpha = parameter.value(coordinates[index])
        divisor = self._design.impact_divisor(self._source, coordinates)
        self.weights = self._as_weights(np.exp(alpha * exponents - divisor.log))
        if derivatives:
            alpha_per_coordinate = parameter.value(1.0)  # its axis is linear
            log_slopes = alpha_per_coordinate * (exponents - divisor.log_by_alpha)
            log_curvature = -(alpha_per_coordinate**2) * divisor.log_by_alpha_twice
            factors = np.ones(len(exponents)), log_slopes, log_slopes**2 + log_curvature
            self.weights = self.weights * factors

    def _as_weights(self, impacts: Floats) -> Floats:
        """Returns the impacts as one row, times the number of events that each stands for."""
        if self._multiplicities is not None:
            impacts = impacts * self._multiplicities
        return impacts[None]

    def quadrature_weights(self, rate_grid: mixture.ExponentialBasis) -> Floats:
        """Returns the q such that these events' compensator is q @ K̄(rate_grid.lags) for any K.

        It has a row for each row of `weights`. All rate grids of one fit have the same lags.
        """
        if self._quadrature_weights is None:
            pairs = self.exposure.weighted_lags(self.weights)
            parts = [rate_grid.quadrature_weights(lags, weights) for lags, weights in pairs]
            self._quadrature_weights = np.sum(parts, axis=0)
        return self._quadrature_weights
