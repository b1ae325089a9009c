"""Compiled helpers that draw candidates for offspring from the tables of `offspring_tables`.

That module defines the terms. The random numbers for WIDTH candidates are drawn together, in lanes,
and the candidates are then made from them one at a time.
"""

import math
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.curves.pieces.piecewise import on_panel
from hawkesctl.jit import inlined, subroutine
from hawkesctl.methods.exact.offspring_tables import (
    NO_FORMULA,
    OffspringTables,
    Struct,
    StructArray,
)
from hawkesctl.sampling.elementary import log
from hawkesctl.sampling.lanes import load, store
from hawkesctl.sampling.streams import Stream, uniform

# The rows of the array of variates, which has a column for each candidate. All are uniform on
# (0, 1), except the second.
_POSITION = 0  # where the delay falls in its bin, or in the range of a constant
_EXPONENTIAL = 1  # −log of the position: an Exp(1) variate, for an entry that needs no position
_ENTRY_CHOICE = 2
_BIN_CHOICE = 3
_HEIGHT = 4  # under the envelope, for thinning
VARIATE_ROWS = 5


class CandidateChild(NamedTuple):
    """A possible child: its type, its delay after its parent, and whether it survives thinning."""

    type: int
    delay: float
    survives: bool


@inlined
def mean_candidates(tables: OffspringTables, source: Struct, reach: float) -> float:
    """Returns the mean number of candidates of a parent of impact 1, with `reach` left until T."""
    if source.is_truncated:
        return _source_mass_within(tables, source, reach)
    return source.mass


@inlined
def draw_variates(tables: OffspringTables, stream: Stream, variates: Floats) -> None:
    """Fills those rows of `variates`, of shape (VARIATE_ROWS, WIDTH), that the tables can need."""
    store(variates, _POSITION, uniform(stream))
    if tables.has_exponentials:
        store(variates, _EXPONENTIAL, 0.0 - log(load(variates, _POSITION)))
    # The other rows that are needed are consecutive, so one copy of the generator serves them all.
    first_row = _ENTRY_CHOICE if tables.has_entry_choice else _BIN_CHOICE
    last_row = _HEIGHT if tables.has_bins else _ENTRY_CHOICE
    for row in range(first_row, last_row + 1):
        store(variates, row, uniform(stream))


@inlined
def make_candidate(
    tables: OffspringTables, source: Struct, reach: float, variates: Floats, lane: int
) -> CandidateChild:
    """Makes one candidate of a parent with `reach` left until T, from a column of the variates."""
    if source.count > 1 and source.is_truncated:
        entry_row = _pick_entry_within(tables, source, reach, variates[_ENTRY_CHOICE, lane])
    elif tables.has_entry_choice:
        entry_row = _pick_by_alias(tables.entries, source, variates[_ENTRY_CHOICE, lane])
    else:
        entry_row = np.uint64(source.first)
    entry = tables.entries[entry_row]

    position = variates[_POSITION, lane]
    if entry.count == 0:
        # One of the two terms is 0, so this is the formula of a constant or of an exponential.
        delay = entry.longest_delay * position + entry.mean_delay * variates[_EXPONENTIAL, lane]
        return CandidateChild(entry.target, delay, survives=True)

    if source.is_truncated:
        bin_row, position = _pick_bin_within(tables.bins, tables.formulas, entry, reach, position)
    else:
        bin_row = _pick_by_alias(tables.bins, entry, variates[_BIN_CHOICE, lane])
    bin = tables.bins[bin_row]
    delay = delay_at(tables.formulas, bin, bin.left + position * bin.width)
    survives = is_under_curve(tables, bin, delay, variates[_HEIGHT, lane])
    return CandidateChild(entry.target, delay, survives)


@inlined
def is_under_curve(tables: OffspringTables, bin: Struct, delay: float, variate: float) -> bool:
    """Returns whether a candidate in this bin survives thinning, given a uniform variate."""
    height = variate * bin.upper
    return height < bin.lower or height < _bounded_value(tables, tables.formulas, bin, delay)


# The next three take the formulas as an argument, since only then does Numba drop their code for
# tables that have none. A *place* is where a delay lies among the bins of its curve.


@inlined
def _bounded_value(
    tables: OffspringTables, formulas: StructArray | None, bin: Struct, delay: float
) -> float:
    """Returns the value at a delay of what its bin has bounds on."""
    if formulas is not None:  # noqa: SIM102 (Numba drops the branch only if this stands alone.)
        if bin.formula != NO_FORMULA:
            return math.exp(-formulas[bin.formula].b * delay)
    return on_panel(tables.curves, bin.panel, delay)


@inlined
def delay_at(formulas: StructArray | None, bin: Struct, place: float) -> float:
    """Returns the delay at a place. For a formula it is `Formula.times_of_power_masses`."""
    if formulas is None:
        return place
    if bin.formula == NO_FORMULA:
        return place
    formula = formulas[bin.formula]
    if formula.q == 1:
        return place
    if formula.delta == 0:
        return math.exp(math.log(formula.q * place) / formula.q)
    log_ratio = math.log1p(formula.q * place / formula.delta_to_q) / formula.q
    return formula.delta * math.expm1(log_ratio)


@inlined
def _place_of(formulas: StructArray | None, bin: Struct, delay: float) -> float:
    """Returns the place of a delay. For a formula it is `Formula.power_masses`."""
    if formulas is None:
        return delay
    if bin.formula == NO_FORMULA:
        return delay
    formula = formulas[bin.formula]
    if formula.q == 1:
        return delay
    if formula.delta == 0:
        return delay**formula.q / formula.q
    log_ratio = math.log1p(delay / formula.delta)
    return formula.delta_to_q / formula.q * math.expm1(formula.q * log_ratio)


@inlined
def _pick_by_alias(rows: StructArray, holder: Struct, variate: float) -> np.uint64:
    """Picks one of a source's entries, or of an entry's bins, in proportion to its mass.

    The whole part of `variate` × count picks a row, and the fraction decides between that row and
    its alias.
    """
    scaled = variate * holder.count
    column = np.uint32(scaled)
    row = np.uint64(holder.first + column)
    alias = np.uint64(rows[row].alias)
    is_kept = scaled - column < rows[row].keep
    return alias + (row - alias) * np.uint64(is_kept)  # the row if it is kept, without a branch


@inlined
def search_bins(bins: StructArray, entry: Struct, place: float, mass: float) -> np.int64:
    """Returns the entry's last bin that starts by `place` and has at most `mass` before it."""
    low = np.int64(entry.first)
    count = np.int64(entry.count)
    while count > 1:
        half = count >> 1
        middle = bins[low + half]
        is_within = (middle.left <= place) & (middle.mass_before <= mass)
        low += half * np.int64(is_within)
        count -= half
    return low


@subroutine
def _curve_mass_within(
    bins: StructArray, formulas: StructArray | None, entry: Struct, reach: float
) -> float:
    """Returns the integral of the entry's envelope up to `reach`, without the entry's scale."""
    place = _place_of(formulas, bins[entry.first], reach)
    bin = bins[search_bins(bins, entry, place, np.inf)]
    return bin.mass_before + (place - bin.left) * bin.upper


@subroutine
def _source_mass_within(tables: OffspringTables, source: Struct, reach: float) -> float:
    """Returns the mass of all the source's entries up to `reach`."""
    mass = 0.0
    for row in range(source.first, source.first + source.count):
        entry = tables.entries[row]
        mass += entry.scale * _curve_mass_within(tables.bins, tables.formulas, entry, reach)
    return mass


@subroutine
def _pick_entry_within(
    tables: OffspringTables, source: Struct, reach: float, variate: float
) -> np.uint64:
    """Picks one of the source's entries, in proportion to its mass up to `reach`."""
    remaining_mass = variate * _source_mass_within(tables, source, reach)
    row = np.uint64(source.first)
    for _ in range(1, source.count):  # the last entry takes whatever the others leave
        entry = tables.entries[row]
        remaining_mass -= entry.scale * _curve_mass_within(
            tables.bins, tables.formulas, entry, reach
        )
        if remaining_mass < 0:
            break
        row += np.uint64(1)
    return row


@subroutine
def _pick_bin_within(
    bins: StructArray, formulas: StructArray | None, entry: Struct, reach: float, variate: float
) -> tuple[np.uint64, float]:
    """Picks a delay up to `reach`, by inverting the integral of the entry's envelope.

    Returns:
        The delay's bin, and its position in that bin, from 0 to 1.
    """
    mass = variate * _curve_mass_within(bins, formulas, entry, reach)
    row = np.uint64(search_bins(bins, entry, np.inf, mass))
    bin = bins[row]
    return row, (mass - bin.mass_before) / (bin.upper * bin.width)
