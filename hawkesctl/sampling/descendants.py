"""Tables that draw all the descendants of a given number of founders at once.

In a branching process where everyone has Poisson(b) offspring, the number d of descendants of r
founders has the Borel–Tanner law,

    P(d) = r / (r + d) × the Poisson(b (r + d)) probability of d.

One alias table covers 0 to 31 founders, and a second covers 0 to 31 batches of 32 founders. The
families of different founders are independent, so two draws serve up to 1,023 founders. As the
branching ratio b nears 1 the laws' tails outgrow the tables, and fewer founders are covered.
"""

from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers
from hawkesctl.jit import inlined, subroutine
from hawkesctl.sampling.alias import alias_tables
from hawkesctl.sampling.lanes import Lanes, any_lane, floor, gather, where
from hawkesctl.sampling.streams import Stream, uniform

# Larger values of these two cover more founders, with tables that take longer to build.
_BATCH_SIZE = 32  # founders in a batch, and the most rows in a table
_MAX_COLUMNS = 1024
# A law is cut off after its last probability above this, which is far below what a uniform of 52
# bits can resolve.
_NEGLIGIBLE_PROBABILITY = 1e-19
_MIN_BRANCHING_RATIO = 1e-300  # It keeps the logarithm of a ratio of 0 finite.
_MIN_LOG_PROBABILITY = -700.0  # It keeps the exponential from underflowing.
# An entry adds a probability to an alias below 2^10. Capped at this, the probability cannot round
# up to the next alias.
_MAX_KEEP_PROBABILITY = 1 - 2.0**-40


class DescendantTables(NamedTuple):
    """Alias tables of the Borel–Tanner law, for each of several branching ratios.

    Both arrays have the axes (branching ratio, row, descendants). The whole part of an entry is the
    column's alias, and its fraction is the probability of keeping the column.

    Attributes:
        by_founders: Row r is for r founders.
        by_batches: Row r is for r batches of founders.
        max_founders: The most founders that the two cover together, at every one of the ratios.
            Near a branching ratio of 1 it is 0.
    """

    by_founders: Floats
    by_batches: Floats
    max_founders: float


def descendant_tables(branching_ratios: Floats) -> DescendantTables:
    """Builds the tables for some branching ratios, each of which is below 1."""
    by_founders = _build_table(branching_ratios, np.arange(1, _BATCH_SIZE))
    # Batches are of use only if the first table covers every number that they can leave over.
    covers_remainders = by_founders.shape[1] == _BATCH_SIZE
    batches = np.arange(1, _BATCH_SIZE) if covers_remainders else np.arange(0)
    by_batches = _build_table(branching_ratios, _BATCH_SIZE * batches)
    max_founders = by_founders.shape[1] * by_batches.shape[1] - 1.0
    return DescendantTables(by_founders, by_batches, max_founders)


def _build_table(branching_ratios: Floats, founders: Integers) -> Floats:
    """Returns a table with a row for no founders, and then one for each number in `founders`.

    The rows stop before the first whose law, at any of the ratios, is too long for the table.
    """
    pmf = _borel_tanner_pmf(branching_ratios, founders)
    negligible_columns = np.argmax(pmf[..., ::-1] > _NEGLIGIBLE_PROBABILITY, axis=2)
    row_lengths = (_MAX_COLUMNS - negligible_columns).max(axis=0)
    fits_so_far = np.logical_and.accumulate(row_lengths < _MAX_COLUMNS)
    rows = int(np.count_nonzero(fits_so_far))
    columns = row_lengths[:rows].max(initial=1)

    laws = np.zeros((len(branching_ratios), rows + 1, columns))
    laws[:, 0, 0] = 1.0
    laws[:, 1:] = pmf[:, :rows, :columns]

    keep_probabilities, aliases = alias_tables(laws.reshape(-1, columns))
    is_own_alias = aliases == np.arange(columns)
    fractions = np.where(is_own_alias, 0.0, np.minimum(keep_probabilities, _MAX_KEEP_PROBABILITY))
    entries = fractions + aliases
    return entries.astype(float, copy=False).reshape(laws.shape)


def _borel_tanner_pmf(branching_ratios: Floats, founders: Integers) -> Floats:
    """Returns P(d) with the axes (branching ratio, founders, d), for d below _MAX_COLUMNS."""
    descendants = np.arange(_MAX_COLUMNS)
    log_factorials = np.append(0.0, np.cumsum(np.log(descendants[1:])))
    family_size = founders[:, None] + descendants
    rate = np.maximum(branching_ratios, _MIN_BRANCHING_RATIO)[:, None, None] * family_size
    log_poisson_pmf = descendants * np.log(rate) - rate - log_factorials
    poisson_pmf = np.exp(np.maximum(log_poisson_pmf, _MIN_LOG_PROBABILITY))
    return founders[:, None] / family_size * poisson_pmf


@inlined
def add_descendants(
    stream: Stream, total: Lanes, founders: Lanes, tables: DescendantTables, ratio_index: int
) -> Lanes:
    """Draws the descendants of at most `tables.max_founders` founders, and adds them to a total.

    `ratio_index` says which of the tables' branching ratios applies.
    """
    if any_lane(founders >= _BATCH_SIZE):
        batches = floor(founders * (1 / _BATCH_SIZE))
        total += _draw_from_table(stream, batches, tables.by_batches[ratio_index])
        founders -= batches * _BATCH_SIZE
    if any_lane(founders > 0.0):
        total += _draw_from_table(stream, founders, tables.by_founders[ratio_index])
    return total


@subroutine
def _draw_from_table(stream: Stream, row: Lanes, table: Floats) -> Lanes:
    """Draws from each lane's row of an alias table."""
    rows, columns = table.shape
    # The whole part of this picks a column, and its fraction decides whether to keep the column.
    position = uniform(stream) * columns
    column = floor(position)
    safe_row = where(row < rows, row, 0.0)  # A NaN must not be used as an index.
    entry = gather(table, safe_row * columns + column)
    alias = floor(entry)
    keeps_column = position - column < entry - alias
    return where(keeps_column, column, alias)
