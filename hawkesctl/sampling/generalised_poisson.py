"""The generalised Poisson law: Poisson founders and all their Poisson-breeding descendants."""

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.jit import inlined
from hawkesctl.sampling.alias import alias_tables
from hawkesctl.sampling.lanes import Lanes, any_lane, floor, gather, spread, where
from hawkesctl.sampling.poisson import poisson
from hawkesctl.sampling.streams import Stream, uniform

_MOST_FOUNDERS = 96
_MOST_DESCENDANTS = 1024


def descendant_table(fertility: float) -> Floats:
    """Row x: an alias table for all the descendants of x founders (the Borel–Tanner law).

    An entry is the alias plus the chance of keeping the draw. Only rows whose tail ends within
    the table, to rounding, are kept: near a fertility of 1 that is row 0 alone.
    """
    founders = np.arange(1, _MOST_FOUNDERS + 1)[:, None]
    born = np.arange(_MOST_DESCENDANTS)
    log_factorials = np.append(0.0, np.cumsum(np.log(born[1:])))
    rate = max(fertility, 1e-300) * (founders + born)
    pmf = founders / (founders + born) * np.exp(born * np.log(rate) - rate - log_factorials)
    ends = _MOST_DESCENDANTS - np.argmax(pmf[:, ::-1] > 1e-19, axis=1)
    rows = int(np.cumprod(ends < _MOST_DESCENDANTS).sum())
    columns = ends[:rows].max(initial=1)
    keep, alias = alias_tables(np.vstack([born == 0, pmf[:rows]])[:, :columns])
    return alias + np.where(alias == born[:columns], 0.0, np.minimum(keep, 1 - 2.0**-40))


@inlined
def generalised_poisson(stream: Stream, mean: Lanes, fertility: float, table: Floats) -> Lanes:
    """Poisson(mean) founders and their descendants. `table` is `descendant_table(fertility)`."""
    rows, columns = table.shape
    total = spread(0.0)
    while True:
        generation = poisson(stream, mean)
        total += generation
        if not any_lane(generation >= rows):
            break
        mean = fertility * generation
    place = uniform(stream) * columns
    column = floor(place)
    # The comparison also keeps a NaN from being used as an index.
    entry = gather(table, where(generation < rows, generation, 0.0) * columns + column)
    alias = floor(entry)
    return total + where(place - column < entry - alias, column, alias)
