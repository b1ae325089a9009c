"""`Batch`: some rows' models in the form that `population` simulates them in.

It mirrors `Process`. The kernel, the baselines and what the past adds are each a sum of *terms*. A
term has one curve for each model, and a scale for each model and each pair of types that it joins.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.curves.composite import sum_of_curves
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.derived import Shifted, TailIntegral
from hawkesctl.curves.formula import Formula
from hawkesctl.curves.sums.count_excitation import curve_of_past_counts
from hawkesctl.curves.sums.history_excitation import HistoryExcitation
from hawkesctl.draws.parts import ModelParts, Part, ScaledCurve
from hawkesctl.draws.past import Impacts, Past, PastShapes
from hawkesctl.draws.run_cache import RunCache
from hawkesctl.draws.shapes import CurveShapes, FormulaShapes
from hawkesctl.model.mark_law import MarkLaw
from hawkesctl.model.model import Model, baselines_of

# The history is tabulated for each distinct model if a batch has at most this many.
_FEW_MODELS = 4
# Tabulating it takes about as long as drawing this many candidates for its children.
MOST_PAST_CANDIDATES = 100_000

Kind = TypeVar("Kind", covariant=True)
OwnShapes = FormulaShapes | CurveShapes


@dataclass(frozen=True, eq=False)
class Term(Generic[Kind]):
    """One summand of the kernel or of the baselines, in every model of a batch.

    Attributes:
        shapes: Each model's curve.
        sources: Each entry's source type. For a baseline they mean nothing.
        targets: Each entry's target type.
        scales: The factors on the curves, with shape (models, entries).
    """

    shapes: Kind
    sources: Integers
    targets: Integers
    scales: Floats

    @property
    def acts(self) -> Mask:
        """Whether each model has the term at all. If not, its curve is only a placeholder."""
        return np.asarray(self.scales.any(axis=1))

    def only_in(self, is_kept: Mask) -> Floats:
        """Returns the scales, with 0 for the models that are not kept."""
        return self.scales * is_kept[:, None]


class SharedFacts(NamedTuple):
    """What all batches of a run have in common.

    Attributes:
        model: The model before any of its parameters is replaced.
        parts: Its curves and laws.
        pasts: The history of each type that has one, by the type's number.
        impacts: Each type's impacts in every row, or nothing if the model has no marks.
        most_past_candidates: The history is tabulated for a model that would draw more candidates
            than this. It is 0 if the history must always be.
        cache: The curves and tables that have been built for some row.
    """

    model: Model
    parts: ModelParts
    pasts: dict[int, Past]
    impacts: list[Impacts]
    most_past_candidates: float
    cache: RunCache


@dataclass(frozen=True, eq=False)
class Batch:
    """The models of some rows. Its properties are computed when they are first needed, and kept.

    Attributes:
        shared: What the batch has in common with the others.
        rows: The row of each model.
        burn_in: The time that is simulated before 0.
    """

    shared: SharedFacts
    rows: Integers
    burn_in: float = 0.0

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def size(self) -> int:
        """The number of types."""
        return len(baselines_of(self.shared.model))

    @property
    def end(self) -> float:
        """The burn-in plus T."""
        return self.burn_in + self.shared.model.T

    @cached_property
    def models(self) -> Integers:
        """The numbers of all the models."""
        return np.arange(len(self))

    # Curves

    @cached_property
    def kernels(self) -> list[Term[OwnShapes]]:
        """The terms of the kernel."""
        oldest = max((past.oldest for past in self.shared.pasts.values()), default=0.0)
        curves = self.shared.parts.kernels
        return [term for curve in curves for term in self._terms(curve, self.end, oldest)]

    @cached_property
    def baselines(self) -> list[Term[OwnShapes]]:
        """The terms of g0, on the model's clock."""
        curves = self.shared.parts.baselines
        return [term for curve in curves for term in self._terms(curve, self.shared.model.T, 0.0)]

    def _terms(self, scaled: ScaledCurve, end: float, oldest: float) -> Iterator[Term[OwnShapes]]:
        """Yields a term for the models in which a curve has a formula, and one for the others."""
        scales = scaled.scales_of(self.rows)
        needs_table = np.ones(len(self), bool)
        # If the impacts of past events vary, so does their effect, even through a fixed kernel.
        has_varied_past = oldest > 0 and any(law.columns for law in self.shared.parts.laws)
        found = scaled.curve.formula(self.rows, end + oldest, even_if_fixed=has_varied_past)
        if found is not None and found[1].any():
            formula, is_usable = found
            needs_table = ~is_usable
            if needs_table.any():
                formula = formula.take(np.where(is_usable, self.models, is_usable.argmax()))
            usable_scales = scales * is_usable[:, None]
            yield Term(FormulaShapes(formula), scaled.sources, scaled.targets, usable_scales)

        if needs_table.any():
            distinct_rows, groups = scaled.curve.distinct(self.rows[needs_table])
            curve_of_model = np.full(len(self), groups[0])
            curve_of_model[needs_table] = groups
            curves = self._built(scaled.curve, distinct_rows)
            shapes = CurveShapes(
                curves, curve_of_model, needs_table, end, scaled.curve.key, self.shared.cache
            )
            yield Term(shapes, scaled.sources, scaled.targets, scales * needs_table[:, None])

    def _built(self, part: Part, rows: Integers) -> list[Any]:
        """Returns the part's curve or law in each of these rows."""
        return [self.shared.cache.get(part.build, row) for row in rows.tolist()]

    @cached_property
    def immigration(self) -> list[Term[OwnShapes]]:
        """The terms of g0 on the clock of the process, which hold g0(0) during the burn-in."""
        if self.burn_in == 0:
            return self.baselines
        return [
            term if _is_constant(term.shapes) else self._derived(term, term.scales, self._delayed)
            for term in self.baselines
        ]

    def _delayed(self, curve: Curve) -> Curve:
        return Shifted(curve=curve, by=-self.burn_in)

    def _derived(
        self, term: Term[OwnShapes], scales: Floats, derive: Callable[[Curve], Curve]
    ) -> Term[OwnShapes]:
        """Returns a term whose curve in each model is derived from this term's curve there."""
        shapes = self._curve_shapes(term.acts, lambda model: derive(term.shapes.curve(model)))
        return Term(shapes, term.sources, term.targets, scales)

    def _curve_shapes(self, is_needed: Mask, curve_of: Callable[[int], Curve]) -> CurveShapes:
        """Returns a curve for each model that needs one. Equal curves are tabulated only once."""
        index_of_curve: dict[Curve, int] = {}
        curve_of_model = np.zeros(len(self), np.int64)
        for model in np.flatnonzero(is_needed).tolist():
            curve_of_model[model] = index_of_curve.setdefault(curve_of(model), len(index_of_curve))
        curves = list(index_of_curve) or [sum_of_curves([])]
        key = "start" if self.shared.model.start == "stationary" else "history"
        return CurveShapes(curves, curve_of_model, is_needed, self.end, key, self.shared.cache)

    # Marks

    @cached_property
    def laws(self) -> list[MarkLaw]:
        """The law of each type's marks in each model, model by model. Equal laws are one object."""
        by_part = {}
        for part in dict.fromkeys(self.shared.parts.laws):
            distinct_rows, groups = part.distinct(self.rows)
            distinct_laws = self._built(part, distinct_rows)
            by_part[part] = [distinct_laws[group] for group in groups.tolist()]
        by_type = [by_part[part] for part in self.shared.parts.laws]
        return [law for laws in zip(*by_type, strict=True) for law in laws]

    def impacts_of(self, source: int) -> Impacts:
        """Returns the impacts of one type's marks in each model."""
        if not self.shared.impacts:
            return Impacts(np.zeros(len(self)), np.zeros(len(self)), np.ones(len(self)))
        return Impacts._make(column[self.rows] for column in self.shared.impacts[source])

    @cached_property
    def mean_impacts(self) -> Floats:
        """The mean impacts, with shape (models, types)."""
        return np.stack([self.impacts_of(source).means for source in range(self.size)], axis=1)

    # Branching

    def branching_matrices(self, masses_of: Callable[[OwnShapes], Floats]) -> Floats:
        """Returns the mean children by [model, target, source], given the masses that count."""
        matrices = np.zeros((len(self), self.size, self.size))
        with np.errstate(invalid="ignore", over="ignore"):
            for term in self.kernels:
                masses = masses_of(term.shapes)[:, None] * self.mean_impacts[:, term.sources]
                children = np.where(term.scales > 0, term.scales * masses, 0.0)
                matrices[:, term.targets, term.sources] += children
        return matrices

    def by_target(self, term: Term[object], amounts: Floats) -> Floats:
        """Spreads an amount for each model's curve over the types, in the shape (models, types)."""
        totals = np.zeros((len(self), self.size))
        with np.errstate(invalid="ignore"):
            scaled = np.where(term.scales > 0, term.scales * amounts[:, None], 0.0)
        for entry, target in enumerate(term.targets.tolist()):
            totals[:, target] += scaled[:, entry]
        return totals

    @cached_property
    def initial_baselines(self) -> Floats:
        """g0(0), with shape (models, types)."""
        rates = np.zeros((len(self), self.size))
        for term in self.baselines:
            rates += self.by_target(term, term.shapes.values(self.models, np.zeros(1)))
        return rates

    @cached_property
    def steady_rates(self) -> Floats:
        """The mean intensities in the steady state, with shape (models, types)."""
        systems = np.eye(self.size) - self.branching_matrices(lambda shapes: shapes.masses())
        rates = np.linalg.solve(systems, self.initial_baselines[..., None])
        return np.maximum(rates[..., 0], 0.0)

    # The past

    @cached_property
    def inherited(self) -> list[Term[OwnShapes | PastShapes]]:
        """The terms that events before time 0 add to the baselines, on the process's clock."""
        if self.shared.model.start == "stationary":
            return [self._before_burn_in(term) for term in self.kernels]
        terms: list[Term[OwnShapes | PastShapes]] = []
        for term in self.kernels:
            for source in self.shared.pasts:
                has_source = term.sources == source
                if has_source.any():
                    sources = term.sources[has_source]
                    targets = term.targets[has_source]
                    entries = Term(term.shapes, sources, targets, term.scales[:, has_source])
                    terms += self._from_history(entries, source)
        return terms

    def _before_burn_in(self, term: Term[OwnShapes]) -> Term[OwnShapes]:
        """Returns the mean effect of all events before the burn-in, through one term."""
        scales = term.scales * (self.steady_rates * self.mean_impacts)[:, term.sources]
        tails = term.shapes.formula.tails() if isinstance(term.shapes, FormulaShapes) else None
        if tails is not None and tails.is_usable(self.end).all():
            return Term(FormulaShapes(tails), term.sources, term.targets, scales)
        return self._derived(
            term, scales, lambda kernel: self.shared.cache.get(_unit_tail, kernel, self.end)
        )

    def _from_history(
        self, term: Term[OwnShapes], source: int
    ) -> Iterator[Term[OwnShapes | PastShapes]]:
        """Yields what one type's history adds through entries that all have it as their source."""
        past = self.shared.pasts[source]
        impacts = self.impacts_of(source)
        needs_table = term.acts
        if isinstance(term.shapes, FormulaShapes) and _are_many(term.shapes.formula, impacts):
            shapes = PastShapes(term.shapes.formula, past, impacts, self.end)
            candidates = shapes.mean_children(as_bound=True) * term.scales.sum(axis=1)
            is_sampled = candidates < self.shared.most_past_candidates
            needs_table = needs_table & ~is_sampled
            if is_sampled.any():
                yield Term(shapes, term.sources, term.targets, term.only_in(is_sampled))

        def history_curve(model: int) -> Curve:
            alpha, shift, mean = (float(column[model]) for column in impacts)
            kernel = term.shapes.curve(model)
            return self.shared.cache.get(_history_curve, kernel, past, alpha, shift, mean)

        if needs_table.any():
            curves = self._curve_shapes(needs_table, history_curve)
            yield Term(curves, term.sources, term.targets, term.only_in(needs_table))


def _is_constant(shapes: OwnShapes) -> bool:
    if not isinstance(shapes, FormulaShapes):
        return False
    return shapes.formula.is_exponential and not shapes.formula.b.any()


def _are_many(kernel: Formula, impacts: Impacts) -> bool:
    """Returns whether more than a few models differ in their kernel or their impacts."""
    return any(len(np.unique(column)) > _FEW_MODELS for column in (*kernel, *impacts))


# The following two go through the cache, because such a curve equals only itself, and so would
# otherwise be tabulated again for every block.


def _unit_tail(kernel: Curve, end: float) -> Curve:
    return TailIntegral(kernel=kernel, rate=1.0, end=end)


def _history_curve(kernel: Curve, past: Past, alpha: float, shift: float, mean: float) -> Curve:
    """Returns what a type's past adds through one kernel, given one model's `Impacts`."""
    curves: list[Curve] = []
    weights = np.exp(alpha * (past.exponents + shift))[::-1]
    acts = weights > 0
    if acts.any():
        times = -past.ages[::-1]
        curves.append(HistoryExcitation(kernel=kernel, events=times[acts], weights=weights[acts]))
    if past.bin_counts.any():
        width = float(past.bin_edges[-1] - past.bin_edges[0]) / len(past.bin_counts)
        until = -float(past.bin_edges[0])
        curves.append(curve_of_past_counts(kernel, mean * past.bin_counts[::-1], width, until))
    return sum_of_curves(curves)
