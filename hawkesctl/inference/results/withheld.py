"""Estimates whose errors can be computed but would mislead, and so are withheld."""

from collections.abc import Collection

import numpy as np

from hawkesctl.curves.free_parameters import FreeParameter
from hawkesctl.curves.table import Table
from hawkesctl.inference.results.covariance import Covariance
from hawkesctl.inference.results.estimates import ParameterEstimates
from hawkesctl.inference.results.intervals import Estimate


def find_unused_heights(covariance: Covariance) -> dict[str, Table]:
    """Returns the key of each free height that is never used, with its fitted table.

    That is the last height of a step table. `Table.linear_parts` ties it to the one before, so the
    error that it gets is not its own.
    """
    space = covariance.space
    unused = {}
    for entry in space.design.terms:
        heights = entry.term.keys.get("value")
        if not (isinstance(heights, list) and isinstance(heights[-1], FreeParameter)):
            continue
        table = space.design.term_curve(entry, *space.split(covariance.vector))
        if isinstance(table, Table) and not table.uses_last_value:
            unused[heights[-1].key] = table
    return unused


def keys_estimated_from_times(parameters: ParameterEstimates) -> list[str]:
    """Returns the keys that have an interval, but for those of the marks' own laws."""
    return [
        key
        for key, estimate in parameters.by_key.items()
        if estimate.low is not None and (not key.startswith("marks.") or ".impact." in key)
    ]


def without_errors(
    parameters: ParameterEstimates, keys: Collection[str], status: str
) -> ParameterEstimates:
    """Returns the estimates with `status` for these keys, and no error, interval or covariance."""
    by_key = dict(parameters.by_key)
    matrix = parameters.covariance.copy()
    for row, key in enumerate(by_key):
        if key in keys:
            by_key[key] = Estimate(by_key[key].estimate, status=status)
            matrix[row, :] = np.nan
            matrix[:, row] = np.nan
    return parameters._replace(by_key=by_key, covariance=matrix)
