"""Builds the offspring tables of a batch of models. `offspring_tables` defines the terms.

Every model has the same entries in the same order, so each table is built as an array with a row
for each model. An entry that a model lacks has the scale 0.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hawkesctl.arrays import Floats, Integers, offsets_of
from hawkesctl.curves.curve import Curve, tabulate
from hawkesctl.curves.formula import Formula
from hawkesctl.draws.batch import Batch, OwnShapes, Term
from hawkesctl.draws.past import PastShapes
from hawkesctl.draws.run_cache import RunCache
from hawkesctl.draws.shapes import CurveShapes, FormulaShapes
from hawkesctl.methods.exact.envelope import Envelope, build_envelope
from hawkesctl.methods.exact.offspring_tables import (
    BIN,
    ENTRY,
    FEWEST_MEAN_DELAYS,
    FORMULA,
    FOUNDER_COUNT,
    MOST_UNTRUNCATED_CANDIDATES,
    SOURCE,
    OffspringTables,
    StructArray,
    build_bins,
    join_curves,
)
from hawkesctl.sampling.alias import alias_tables

# Across one of a formula's bins, b × delay changes by at most this much.
_DECAY_PER_BIN = 0.4
# Its last bin runs on to the end. It starts so late that its candidates are at most about e^(−this)
# of all.
_LAST_BIN_DECAY = 3.0


class _TermEntries(NamedTuple):
    """A term's entries. The founders' sources are numbered on from the types."""

    shapes: OwnShapes
    sources: Integers
    targets: Integers
    scales: Floats


class _Samplers(NamedTuple):
    """How each model draws a delay from one term's curve.

    Attributes:
        entries: For each model, an entry that lacks only its target and its alias.
        masses: Each model's mean number of candidates, if the term's scale were 1.
    """

    entries: StructArray
    masses: Floats


def build_batch_tables(batch: Batch, *, all_have_bins: bool) -> OffspringTables:
    """Returns the tables of a batch. Unless `all_have_bins`, exponentials may do without."""
    terms = list(_list_terms(batch))
    bins = _BinBuilder(batch.end, [term.shapes for term in terms])
    samplers = [bins.add(term.shapes, needs_bins=all_have_bins) for term in terms]

    # The entries of a model are put in order of source.
    term_sizes = [len(term.sources) for term in terms]
    sources = np.concatenate([np.empty(0, np.int64), *(term.sources for term in terms)])
    places = np.argsort(np.argsort(sources, kind="stable"))
    entries = np.zeros((len(batch), len(sources)), ENTRY)
    masses = np.zeros(entries.shape)
    first_types = batch.size * batch.models[:, None]
    for term, sampler, start in zip(terms, samplers, np.cumsum([0, *term_sizes]), strict=False):
        columns = places[start : start + len(term.sources)]
        term_entries = sampler.entries[:, None].repeat(len(columns), axis=1)
        term_entries["target"] = first_types + term.targets
        term_entries["scale"] *= term.scales
        entries[:, columns] = term_entries
        masses[:, columns] = sampler.masses[:, None] * term.scales

    entry_counts = np.bincount(sources, minlength=batch.size + FOUNDER_COUNT)
    source_table = _build_sources(batch, entry_counts, entries, masses)
    has_bins = entries["count"] > 0
    if source_table["is_truncated"].any() and not has_bins.all():  # only bins can be truncated
        return build_batch_tables(batch, all_have_bins=True)
    return OffspringTables(
        sources=source_table,
        entries=entries.ravel(),
        bins=np.concatenate(bins.bins),
        curves=join_curves(bins.envelopes),
        has_entry_choice=bool((entry_counts > 1).any()),
        has_exponentials=bool(entries["mean_delay"].any()),
        has_bins=bool(has_bins.any()),
        models=len(batch),
        formulas=np.concatenate(bins.formulas),
    )


def _list_terms(batch: Batch) -> Iterator[_TermEntries]:
    for term in batch.kernels:
        yield _TermEntries(term.shapes, term.sources, term.targets, term.scales)
    by_founder: list[Sequence[Term[OwnShapes | PastShapes]]] = [batch.immigration, batch.inherited]
    for founder, founder_terms in enumerate(by_founder):
        for baseline in founder_terms:
            if not isinstance(baseline.shapes, PastShapes):
                sources = np.full_like(baseline.targets, batch.size + founder)
                yield _TermEntries(baseline.shapes, sources, baseline.targets, baseline.scales)


def _build_sources(
    batch: Batch, entry_counts: Integers, entries: StructArray, masses: Floats
) -> StructArray:
    """Returns the table of sources, and fills in the aliases of the entries."""
    sources = np.zeros((len(batch), len(entry_counts)), SOURCE)
    offsets = offsets_of(entry_counts)
    sources["count"] = entry_counts
    sources["first"] = entries.shape[1] * batch.models[:, None] + offsets[:-1]
    for source in np.flatnonzero(entry_counts).tolist():
        own = slice(offsets[source], offsets[source + 1])
        sources["mass"][:, source] = masses[:, own].sum(axis=1)
        _fill_aliases(entries[:, own], masses[:, own], sources["first"][:, source])

    types = sources[:, : batch.size]
    with np.errstate(invalid="ignore"):  # A mean impact may be infinite.
        mean_candidates = types["mass"] * batch.mean_impacts
    types["is_truncated"] = mean_candidates > MOST_UNTRUNCATED_CANDIDATES * types["count"]
    return np.concatenate([types.ravel(), sources[:, batch.size :].T.ravel()])


def _fill_aliases(rows: StructArray, weights: Floats, first_rows: Integers) -> None:
    """Makes each model's rows an alias table. They start at `first_rows` of the whole array."""
    if rows.shape[1] == 1:
        rows["keep"] = 1.0
        rows["alias"] = first_rows[:, None]
        return
    # Weights that are all 0 are never used, and tiny ones must not underflow in their sum.
    largest = weights.max(axis=1, keepdims=True)
    relative_weights = np.divide(weights, largest, out=np.ones(weights.shape), where=largest > 0)
    rows["keep"], aliases = alias_tables(relative_weights)
    rows["alias"] = first_rows[:, None] + aliases


class _BinBuilder:
    """Collects the bins of a batch's curves. Those of all tabulated curves come first.

    Attributes:
        envelopes: The envelopes of the tabulated curves.
        bins: The pieces of the table of bins.
        formulas: The pieces of the table of formulas.
    """

    def __init__(self, end: float, all_shapes: list[OwnShapes]) -> None:
        self._end = end
        self.envelopes: list[Envelope] = []
        self._first_envelope = {}
        for shapes in all_shapes:
            if isinstance(shapes, CurveShapes):
                self._first_envelope[shapes] = len(self.envelopes)
                self.envelopes += [
                    shapes.cache.get(_envelope_of, shapes.cache, curve, end)
                    for curve in shapes.curves
                ]
        self.bins = [build_bins(self.envelopes)]
        self.formulas = [np.zeros(0, FORMULA)]

    def add(self, shapes: OwnShapes, *, needs_bins: bool) -> _Samplers:
        """Returns the samplers of a term's curves, and adds any bins that they need."""
        if not isinstance(shapes, FormulaShapes):
            return self._of_envelopes(self._first_envelope[shapes] + shapes.curve_of_model)
        formula = shapes.formula
        if formula.is_exponential and not needs_bins:
            is_simple = (formula.b == 0) | (formula.b * self._end >= FEWEST_MEAN_DELAYS)
            if is_simple.all():
                return self._of_exponentials(formula)
        return self._of_formula(formula)

    def _of_envelopes(self, envelope_of_model: Integers) -> _Samplers:
        counts = np.array([len(envelope.upper) for envelope in self.envelopes])
        masses = np.array([envelope.cumulative[-1] for envelope in self.envelopes])
        entries = np.zeros(len(envelope_of_model), ENTRY)
        entries["first"] = offsets_of(counts)[envelope_of_model]
        entries["count"] = counts[envelope_of_model]
        entries["scale"] = 1.0
        return _Samplers(entries, masses[envelope_of_model])

    def _of_exponentials(self, formula: Formula) -> _Samplers:
        is_constant = formula.b == 0
        mean_delays = np.divide(1.0, formula.b, out=np.zeros(len(formula.b)), where=~is_constant)
        longest_delays = self._end * is_constant
        entries = np.zeros(len(formula.b), ENTRY)
        entries["mean_delay"] = mean_delays
        entries["longest_delay"] = longest_delays
        return _Samplers(entries, formula.c * (mean_delays + longest_delays))

    def _of_formula(self, formula: Formula) -> _Samplers:
        models = np.arange(len(formula.c))
        edges = _formula_edges(formula, self._end)
        by_model = formula.take(models[:, None])
        places = by_model.power_masses(edges)
        decays = np.exp(-by_model.b * edges)
        widths = np.diff(places)
        upper = np.maximum(decays[:, :-1], decays[:, 1:])
        masses = upper * widths
        cumulative = np.cumsum(masses, axis=1)

        bins: StructArray = np.zeros(masses.shape, BIN)
        bins["formula"] = sum(map(len, self.formulas)) + models[:, None]
        bins["left"] = places[:, :-1]
        bins["width"] = widths
        bins["lower"] = np.minimum(decays[:, :-1], decays[:, 1:])
        bins["upper"] = upper
        bins["mass_before"][:, 1:] = cumulative[:, :-1]
        first_bins = sum(map(len, self.bins)) + bins.shape[1] * models
        _fill_aliases(bins, masses, first_bins)
        self.bins.append(bins.ravel())
        self.formulas.append(_formula_table(formula))

        entries = np.zeros(len(models), ENTRY)
        entries["first"] = first_bins
        entries["count"] = bins.shape[1]
        entries["scale"] = formula.c
        return _Samplers(entries, formula.c * cumulative[:, -1])


def _envelope_of(cache: RunCache, curve: Curve, end: float) -> Envelope:
    return build_envelope(cache.get(tabulate, curve, end).value)


def _formula_edges(formula: Formula, end: float) -> Floats:
    """Returns the delays at the edges of each model's bins, with shape (models, bins + 1).

    All but the last bin are equal. With x = b T, the kernel's mass is about (q / (e x))^q of its
    power mass up to T, and that decides how far it must have decayed when the last bin starts.
    """
    if not formula.b.any():
        return np.tile([0.0, end], (len(formula.b), 1))
    whole_decay = np.abs(formula.b) * end
    needed_decay = formula.q * (np.log(np.maximum(whole_decay / formula.q, np.e)) + 1)
    decay = np.minimum(whole_decay, needed_decay + _LAST_BIN_DECAY)
    decay = np.where(formula.b > 0, decay, whole_decay)
    last_starts = end * np.divide(decay, whole_decay, out=np.ones(len(decay)), where=decay > 0)
    equal_bins = int(np.ceil(decay.max() / _DECAY_PER_BIN))
    edges = np.full((len(decay), equal_bins + 2), end)
    edges[:, :-1] = np.outer(last_starts, np.linspace(0.0, 1.0, equal_bins + 1))
    return edges


def _formula_table(formula: Formula) -> StructArray:
    table = np.empty(len(formula.c), FORMULA)
    table["delta"] = formula.delta
    table["q"] = formula.q
    table["b"] = formula.b
    table["delta_to_q"] = formula.delta**formula.q
    return table
