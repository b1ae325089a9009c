"""The last height of a fitted step table, which holds for no time and so is not estimated.

`Table.linear_parts` ties it to the height before it, whose error is not its own.
"""

import numpy as np

from hawkesctl.curves.free_parameters import FreeParameter
from hawkesctl.curves.table import Table
from hawkesctl.inference.results.covariance import Covariance
from hawkesctl.inference.results.estimates import ParameterEstimates
from hawkesctl.inference.results.intervals import UNUSED, Estimate


def find_unused_heights(covariance: Covariance) -> dict[str, Table]:
    """Returns the key of each free height that is never used, with its fitted table."""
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


def without_errors(parameters: ParameterEstimates, unused_keys: list[str]) -> ParameterEstimates:
    """Returns the estimates with no error, interval or covariance for the unused heights."""
    by_key = dict(parameters.by_key)
    matrix = parameters.covariance.copy()
    for row, key in enumerate(by_key):
        if key in unused_keys:
            by_key[key] = Estimate(by_key[key].estimate, status=UNUSED)
            matrix[row, :] = np.nan
            matrix[:, row] = np.nan
    return ParameterEstimates(by_key, matrix)
