"""Builds the tables from which `population` draws a parent's offspring.

There are three tables. A row of each of the first two owns a consecutive range of rows in the next.

1. *Sources.* A parent's source is its type. After the types come two *founders*, which stand at the
   start of each path as if they were parents. The offspring of the first are the immigrants, and
   those of the second are the offspring of the past.
2. *Entries.* A source has an entry for each curve by which it excites a target type: a kernel for a
   type, and a term of the baselines for a founder.
3. *Bins.* An entry has the bins of its curve's envelope (see `envelope`). Entries whose curves
   differ only in scale share them. A constant or an exponential needs no bins, since a formula
   gives its delay.

A parent has a Poisson number of *candidates* for offspring, whose mean is its impact times its
source's mass. Each candidate picks an entry and then a bin, both by Walker's alias method, and is
thinned to the curve. Its cost therefore does not grow with the number of types.

A candidate that falls past T is dropped, which is wasteful if there are many. A source with many is
therefore *truncated*: its parents draw only within their *reach*, the time that is left until T.
They pick by searching the cumulative masses, since an alias table cannot be cut short.

One set of tables can hold several models, each with sources of its own (see `batched.tables`). The
types of all models then come first, and each of the two founders has a row for each model.

`offspring_draws` has the compiled code that reads these tables.
"""

from typing import Any, NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers, offsets_of
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.pieces.piecewise import TERMS, Piecewise
from hawkesctl.methods.exact.baselines import BaselineTerm, immigration_terms, inherited_terms
from hawkesctl.methods.exact.envelope import Envelope, build_envelope
from hawkesctl.model.process import Process
from hawkesctl.sampling.alias import alias_tables

FOUNDER_COUNT = 2

# A source is truncated if a parent has more candidates than this for each entry, on average. Past
# that, finding the mass within reach costs less than the candidates that it spares.
MOST_UNTRUNCATED_CANDIDATES = 6.0
# An exponential's formula gives delays of any length. It is used only if the process lasts for this
# many mean delays, since too many candidates would otherwise fall past the end.
FEWEST_MEAN_DELAYS = 1

# NumPy's structured arrays and their rows have no useful static type. In compiled code, a row's
# fields are its attributes.
StructArray = Any
Struct = Any

# An alias table picks one of its rows uniformly. That row is the result with probability `keep`,
# and otherwise the row `alias` is, counted from the start of the whole array.
_ALIAS_FIELDS = [("keep", "f8"), ("alias", "u4")]

SOURCE = np.dtype(
    [
        ("first", "u4"),  # its first entry
        ("count", "u4"),  # its number of entries
        ("mass", "f8"),  # the mean number of candidates of a parent whose impact is 1
        ("is_truncated", "?"),
    ],
    align=True,
)
ENTRY = np.dtype(
    [
        *_ALIAS_FIELDS,  # among the entries of its source
        ("target", "i4"),
        ("first", "u4"),  # its first bin
        ("count", "u4"),  # its number of bins, or 0 if it has a formula
        ("longest_delay", "f8"),  # of a constant, whose delays are uniform; otherwise 0
        ("mean_delay", "f8"),  # of an exponential; otherwise 0
        ("scale", "f8"),  # the factor on its curve
    ],
    align=True,
)
BIN = np.dtype(
    [
        *_ALIAS_FIELDS,  # among the bins of its curve
        ("panel", "u4"),  # the panel of `OffspringTables.curves` in which it lies
        ("formula", "i4"),  # or else its row of `OffspringTables.formulas`
        ("left", "f8"),  # the delay at which it starts
        ("width", "f8"),
        ("lower", "f8"),  # a lower bound on the curve
        ("upper", "f8"),  # an upper bound
        ("mass_before", "f8"),  # the envelope's integral up to `left`
    ],
    align=True,
)
# The bins of a `Formula` lie along its power mass and not along the delay. So what they bound is
# only the factor e^(−b delay), and the entry's scale includes c.
FORMULA = np.dtype([("delta", "f8"), ("q", "f8"), ("b", "f8"), ("delta_to_q", "f8")])
NO_FORMULA = -1


class OffspringTables(NamedTuple):
    """The tables of a process. The three flags let unneeded random numbers go undrawn.

    Attributes:
        sources: A row for each type, then one for each founder.
        entries: The entries, in order of source.
        bins: The bins, in order of curve.
        curves: The panels of all curves that have bins, end to end.
        has_entry_choice: Whether any source has more than one entry.
        has_exponentials: Whether any entry uses the formula of an exponential.
        has_bins: Whether any entry has bins.
        models: The number of models.
        formulas: The formulas that have bins. With None, the loops are compiled without them.
    """

    sources: StructArray
    entries: StructArray
    bins: StructArray
    curves: Piecewise
    has_entry_choice: bool
    has_exponentials: bool
    has_bins: bool
    models: int = 1
    formulas: StructArray | None = None


class _EntryColumns(NamedTuple):
    """Each entry's source, target, curve and scale.

    Curves are numbered through the shapes of the kernels, and then the terms of the baselines.
    """

    sources: Integers
    targets: Integers
    curves: Integers
    scales: Floats


class _CurveSamplers(NamedTuple):
    """How a delay is drawn from each curve.

    Attributes:
        entries: For each curve, an entry in which only its formula or its range of bins is set.
        masses: For each curve, the mean number of candidates at a scale of 1.
        envelopes: Those of the curves that have bins, in order.
    """

    entries: StructArray
    masses: Floats
    envelopes: list[Envelope]


def build_offspring_tables(process: Process, *, use_formulas: bool = True) -> OffspringTables:
    """Returns the tables of a process. Without `use_formulas`, every curve gets bins."""
    columns, terms = _list_entries(process)
    samplers = _build_curve_samplers(process, terms, use_formulas=use_formulas)
    all_masses = columns.scales * samplers.masses[columns.curves]
    has_mass = all_masses > 0
    masses = all_masses[has_mass]

    sources = _build_sources(process, columns.sources[has_mass], masses)
    if use_formulas and sources["is_truncated"].any():  # only bins can be truncated
        return build_offspring_tables(process, use_formulas=False)

    entries = samplers.entries[columns.curves[has_mass]]
    entries["target"] = columns.targets[has_mass]
    entries["scale"] = columns.scales[has_mass]
    _fill_alias_fields(entries, masses, offsets_of(sources["count"]))
    return OffspringTables(
        sources=sources,
        entries=entries,
        bins=build_bins(samplers.envelopes),
        curves=join_curves(samplers.envelopes),
        has_entry_choice=bool((sources["count"] > 1).any()),
        has_exponentials=bool(entries["mean_delay"].any()),
        has_bins=bool(entries["count"].any()),
    )


def _list_entries(process: Process) -> tuple[_EntryColumns, list[BaselineTerm]]:
    """Returns all entries in order of source, and the baseline terms of the founders' entries."""
    kernels = process.kernels
    parts = [_EntryColumns(kernels.sources, kernels.targets, kernels.shape_of, kernels.scales)]
    terms: list[BaselineTerm] = []
    terms_by_founder = [immigration_terms(process), inherited_terms(process)]
    for founder, founder_terms in enumerate(terms_by_founder):
        for term in founder_terms:
            sources = np.full_like(term.targets, process.size + founder)
            curves = np.full_like(term.targets, len(kernels.shapes) + len(terms))
            parts.append(_EntryColumns(sources, term.targets, curves, term.scales))
            terms.append(term)
    columns = _EntryColumns._make(np.concatenate(column) for column in zip(*parts, strict=True))
    return columns, terms


def _build_curve_samplers(
    process: Process, terms: list[BaselineTerm], *, use_formulas: bool
) -> _CurveSamplers:
    """Gives each shape of the kernels, and each term of the baselines, a formula or an envelope."""
    shapes = process.kernels.shapes
    curves = [*shapes, *(term.curve for term in terms)]
    entries = np.zeros(len(curves), ENTRY)
    masses = np.zeros(len(curves))
    envelopes = []
    for index, curve in enumerate(curves):
        exponential = _single_exponential(curve) if use_formulas else None
        if exponential is not None:
            c, b = exponential
            if b == 0:
                masses[index] = c * process.end
                entries["longest_delay"][index] = process.end
                continue
            if b * process.end >= FEWEST_MEAN_DELAYS:
                masses[index] = c / b
                entries["mean_delay"][index] = 1 / b
                continue

        is_kernel = index < len(shapes)
        table = process.shape_tables[index] if is_kernel else terms[index - len(shapes)].table
        envelope = build_envelope(table.value)
        envelopes.append(envelope)
        masses[index] = envelope.cumulative[-1]
        entries["count"][index] = len(envelope.upper)
    entries["first"] = offsets_of(entries["count"])[:-1]
    return _CurveSamplers(entries, masses, envelopes)


def _single_exponential(curve: Curve) -> tuple[float, float] | None:
    """Returns c and b if the curve is c e^(−bt), and otherwise None. A constant has b = 0."""
    terms = curve.exponentials()
    if terms is None or len(terms.c) != 1:
        return None
    return terms.c[0], terms.b[0]


def _build_sources(process: Process, entry_sources: Integers, entry_masses: Floats) -> StructArray:
    """Returns the table of sources. Founders reach over the whole process, so none is truncated."""
    sources = np.zeros(process.size + FOUNDER_COUNT, SOURCE)
    sources["count"] = np.bincount(entry_sources, minlength=len(sources))
    sources["first"] = offsets_of(sources["count"])[:-1]
    sources["mass"] = np.bincount(entry_sources, weights=entry_masses, minlength=len(sources))
    types = sources[: process.size]
    mean_candidates = types["mass"] * process.mean_impacts
    types["is_truncated"] = mean_candidates > MOST_UNTRUNCATED_CANDIDATES * types["count"]
    return sources


def build_bins(envelopes: list[Envelope]) -> StructArray:
    """Returns the table of bins, whose panels are numbered as in `join_curves`."""
    offsets = offsets_of(np.array([len(envelope.upper) for envelope in envelopes], np.int64))
    bins = np.zeros(offsets[-1], BIN)
    bins["formula"] = NO_FORMULA
    first_panel = 1
    for index, envelope in enumerate(envelopes):
        rows = bins[offsets[index] : offsets[index + 1]]
        rows["left"] = envelope.edges[:-1]
        rows["width"] = np.diff(envelope.edges)
        rows["lower"] = envelope.lower
        rows["upper"] = envelope.upper
        rows["mass_before"] = envelope.cumulative[:-1]
        panels = np.searchsorted(envelope.curve.edges, rows["left"], side="right") - 1
        rows["panel"] = first_panel + panels
        first_panel += len(envelope.curve.edges)
    _fill_alias_fields(bins, bins["upper"] * bins["width"], offsets)
    return bins


def join_curves(envelopes: list[Envelope]) -> Piecewise:
    """Returns the panels of the envelopes' curves, end to end, for use with `on_panel` only.

    Each curve keeps its own edges, which start again from 0. An unused panel before each curve
    spans that jump. Every bin knows its panel, so the result has no guide by which to search.
    """
    unused_panel = np.zeros((1, TERMS))
    edges = [np.zeros(1)]
    coefficients = [unused_panel]
    for envelope in envelopes:
        edges.append(envelope.curve.edges)
        coefficients += [envelope.curve.coefficients, unused_panel]
    return Piecewise(np.concatenate(edges), np.vstack(coefficients), 0, np.zeros(0, np.int64))


def _fill_alias_fields(rows: StructArray, weights: Floats, offsets: Integers) -> None:
    """Makes the rows between each two consecutive offsets an alias table for their weights."""
    keeps = rows["keep"]
    aliases = rows["alias"]
    for start, stop in zip(offsets[:-1].tolist(), offsets[1:].tolist(), strict=True):
        if weights[start:stop].any():
            keep, alias = alias_tables(weights[None, start:stop])
            keeps[start:stop] = keep[0]
            aliases[start:stop] = start + alias[0]
