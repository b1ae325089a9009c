"""Takes a model apart into curves and laws of marks, each with the columns that it draws from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from pydantic import ValidationError

from hawkesctl.arrays import Floats, Integers, Mask
from hawkesctl.curves.composite import as_curve
from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import CURVE_TYPES, Curve, has_matrix, is_matrix
from hawkesctl.curves.formula import Formula
from hawkesctl.draws.keys import spelled_out, validation_error_of_row
from hawkesctl.draws.table import Draws
from hawkesctl.fields import ALTERNATIVE_KEYS, split_type
from hawkesctl.key_paths import apply_edit
from hawkesctl.model.mark_law import MARK_TYPES, MarkLaw
from hawkesctl.model.matrices import keys_of_entry
from hawkesctl.model.model import Model, baselines_of, kernels_of, mark_laws

# The comparisons that pydantic's bounds on a field stand for, by the name of their attribute.
_COMPARISONS = {"gt": np.greater, "ge": np.greater_equal, "lt": np.less, "le": np.less_equal}


@dataclass(frozen=True, eq=False)
class Part:
    """A curve or a law of marks, which may differ from row to row.

    Attributes:
        key: Its dotted key in the model, for messages.
        fixed: The curve or law itself if nothing of it is drawn, and otherwise None.
        kind: Its class.
        parameters: Its parameters as a config spells them, before any are replaced.
        columns: The drawn parameters, by their dotted keys within `parameters`.
        draws: The draws to which those belong.
    """

    key: str
    fixed: Any = None
    kind: Any = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    columns: Mapping[str, Floats] = field(default_factory=dict)
    draws: Draws | None = None

    def build(self, row: int) -> Any:
        """Returns one row's curve or law, or raises an InputError that names the row."""
        if self.draws is None:
            return self.fixed
        parameters = self.parameters
        for name, column in self.columns.items():
            parameters = apply_edit(parameters, tuple(name.split(".")), float(column[row]))
        try:
            return self.kind.model_validate(parameters)
        except ValidationError as error:
            raise validation_error_of_row(error, self.draws, row, self.key) from None

    def distinct(self, rows: Integers) -> tuple[Integers, Integers]:
        """Groups the rows that give the same curve or law.

        Returns:
            The first row of each group, and the index of each row's group.
        """
        if not self.columns:
            return rows[:1], np.zeros(len(rows), np.int64)
        values = np.stack([column[rows] for column in self.columns.values()], axis=1)
        _, first, group = np.unique(values, axis=0, return_index=True, return_inverse=True)
        return rows[first], group.ravel()

    def formula(
        self, rows: Integers, end: float, *, even_if_fixed: bool = False
    ) -> tuple[Formula, Mask] | None:
        """Returns these rows' curves as a formula, and for which it can be used on [0, end].

        The result is None if there is no formula. A curve that is not drawn is quicker to sample
        from its table, and so gets one only if it is an exponential, or with `even_if_fixed`.
        """
        if self.draws is None:
            formula = _formula_of(self.fixed, len(rows))
            if formula is None or not (formula.is_exponential or even_if_fixed):
                return None
            return formula, formula.is_usable(end)

        keys = self._parameters_of(rows)
        with np.errstate(all="ignore"):  # The values have not been validated.
            drawn_formula = self.kind.formula(keys)
        if drawn_formula is None:
            return None
        return drawn_formula, drawn_formula.is_usable(end) & self._are_within_bounds(keys)

    def _parameters_of(self, rows: Integers) -> dict[str, Floats]:
        """Returns an array for each parameter that is a single number."""
        displaced = {ALTERNATIVE_KEYS.get(name) for name in self.columns}
        keys = {name: column[rows] for name, column in self.columns.items()}
        for name, value in self.parameters.items():
            if isinstance(value, int | float) and name not in keys and name not in displaced:
                keys[name] = np.full(len(rows), float(value))
        return keys

    def _are_within_bounds(self, keys: Mapping[str, Floats]) -> Mask:
        """Applies the bounds that the class declares on its fields."""
        is_within = np.array(True)
        for name, values in keys.items():
            for constraint in self.kind.model_fields[name].metadata:
                for attribute, compare in _COMPARISONS.items():
                    if hasattr(constraint, attribute):
                        is_within = is_within & compare(values, getattr(constraint, attribute))
        return is_within


def _formula_of(curve: Curve, copies: int) -> Formula | None:
    """Returns a formula that has so many copies of one curve, or None if it has no formula."""
    parameters = {name: value for name, value in curve if isinstance(value, float)}
    with np.errstate(all="ignore"):
        return curve.formula({name: np.full(copies, value) for name, value in parameters.items()})


class ScaledCurve(NamedTuple):
    """One curve, and the entries of the kernel or the baselines that are multiples of it.

    Attributes:
        curve: The curve.
        sources: Each entry's source type. They are 0 for a baseline.
        targets: Each entry's target type.
        scales: Each entry's factor, unless that is drawn.
        drawn_scales: A column of factors for each entry whose factor is drawn, by its index.
    """

    curve: Part
    sources: Integers
    targets: Integers
    scales: Floats
    drawn_scales: Mapping[int, Floats]

    def scales_of(self, rows: Integers) -> Floats:
        """Returns the factors in these rows, with shape (rows, entries)."""
        scales = np.tile(self.scales, (len(rows), 1))
        for entry, column in self.drawn_scales.items():
            scales[:, entry] = column[rows]
        return scales


class ModelParts(NamedTuple):
    """A model's kernel and baselines as sums of scaled curves, and each type's law of marks."""

    kernels: list[ScaledCurve]
    baselines: list[ScaledCurve]
    laws: list[Part]


def take_apart(model: Model, draws: Draws | None) -> ModelParts:
    """Returns the parts of a model, whose draws must have passed `require_parameters`."""
    size = len(baselines_of(model))
    parser = _Parser(size, draws)
    baselines: list[ScaledCurve] = []
    for target, g0 in enumerate(baselines_of(model)):
        key = f"g0.{target}" if isinstance(model.g0, tuple) else "g0"
        baselines += parser.curves(spelled_out(g0), key, np.array([target * size]))

    kernels = _fixed_kernels(model)
    if parser.columns_under("kernel"):
        kernels = list(parser.curves(spelled_out(model.kernel), "kernel", np.arange(size * size)))

    if isinstance(model.marks, MarkLaw):
        laws = [parser.law(model.marks, "marks")] * size
    else:
        laws = [parser.law(law, f"marks.{i}") for i, law in enumerate(mark_laws(model))]
    return ModelParts(kernels, baselines, laws)


def _fixed_kernels(model: Model) -> list[ScaledCurve]:
    kernels = kernels_of(model)
    curves = []
    for number, shape in enumerate(kernels.shapes):
        entries = np.flatnonzero(kernels.shape_of == number)
        if len(entries) and shape.mass != 0:
            sources = kernels.sources[entries]
            targets = kernels.targets[entries]
            part = Part("kernel", fixed=shape)
            curves.append(ScaledCurve(part, sources, targets, kernels.scales[entries], {}))
    return curves


class _Parser:
    """Walks the trees of a model of `size` types. A pair is numbered target × size + source."""

    def __init__(self, size: int, draws: Draws | None) -> None:
        self._size = size
        self._draws = draws
        self._columns = {} if draws is None else draws.columns

    def columns_under(self, key: str) -> dict[str, Floats]:
        """Returns the columns at or under a key, by the rest of their keys."""
        return {
            name[len(key) + 1 :]: column
            for name, column in self._columns.items()
            if name == key or name.startswith(f"{key}.")
        }

    def law(self, law: MarkLaw, key: str) -> Part:
        columns = self.columns_under(key)
        if not columns:
            return Part(key, fixed=law)
        kind, parameters = split_type(law.as_config(), MARK_TYPES, "a law of marks")
        return Part(key, None, kind, parameters, columns, self._draws)

    def curves(self, tree: Any, key: str, pairs: Integers) -> Iterator[ScaledCurve]:
        """Yields the curves of a tree that acts on each of these pairs of types."""
        if isinstance(tree, list):
            for pair in pairs.tolist():
                target, source = divmod(pair, self._size)
                entry_key = f"{key}.{target}.{source}"
                yield from self.curves(tree[target][source], entry_key, np.array([pair]))
        elif isinstance(tree, dict) and tree["type"] == "sum":
            for index, term in enumerate(tree["terms"]):
                yield from self.curves(term, f"{key}.terms.{index}", pairs)
        elif has_matrix(tree):
            yield from self._matrix_curves(tree, key)
        else:
            yield from self._plain_curve(tree, key, pairs)

    def _plain_curve(self, tree: Any, key: str, pairs: Integers) -> Iterator[ScaledCurve]:
        columns = self.columns_under(key)
        if not columns:
            curve = as_curve(tree)
            if curve.mass != 0:
                yield self._scaled(Part(key, fixed=curve), pairs, np.ones(len(pairs)), {})
            return
        kind: type[Curve] = Constant
        parameters = {"value": tree}
        if isinstance(tree, dict):
            kind, parameters = split_type(tree, CURVE_TYPES, "a type of curve")
        else:
            self._require_nonnegative(key)
            columns = {"value": columns[""]}

        scale_key = kind.scale_key(parameters | columns)
        if scale_key is None or list(columns) != [scale_key] or kind is Constant:
            part = Part(key, None, kind, parameters, columns, self._draws)
            yield self._scaled(part, pairs, np.ones(len(pairs)), {})
            return
        # Only the scale is drawn, so all rows share the curve that has the largest.
        self._require_nonnegative(f"{key}.{scale_key}")
        scales = columns[scale_key]
        if scales.any():
            drawn = Part(key, None, kind, parameters, columns, self._draws)
            part = Part(key, fixed=drawn.build(int(scales.argmax())))
            drawn_scales = dict.fromkeys(range(len(pairs)), scales / scales.max())
            yield self._scaled(part, pairs, np.ones(len(pairs)), drawn_scales)

    def _matrix_curves(self, tree: Mapping[str, Any], key: str) -> Iterator[ScaledCurve]:
        """Yields the curves of a tree that has a matrix for one or more of its parameters."""
        kind, parameters = split_type(tree, CURVE_TYPES, "a type of curve")
        columns = self.columns_under(key)
        shared_columns = {name: columns[name] for name in columns if "." not in name}
        matrices = [name for name, value in parameters.items() if is_matrix(value)]
        scale_key = kind.scale_key(parameters | shared_columns)

        scales = np.ones(self._size**2)
        drawn_scales = {}
        if scale_key is not None and scale_key in matrices:
            scales = np.ravel(parameters[scale_key])
            for name, column in columns.items():
                if name.startswith(f"{scale_key}."):
                    self._require_nonnegative(f"{key}.{name}")
                    _, target_text, source_text = name.split(".")
                    drawn_scales[int(target_text) * self._size + int(source_text)] = column
        largest_scales = scales.copy()
        for pair, column in drawn_scales.items():
            largest_scales[pair] = column.max()
        pairs = np.flatnonzero(largest_scales)

        if matrices == [scale_key] and len(pairs):
            largest = float(largest_scales.max())
            part = self._part(key, kind, parameters | {matrices[0]: largest}, shared_columns)
            entry_of_pair = {pair: entry for entry, pair in enumerate(pairs.tolist())}
            by_entry = {
                entry_of_pair[pair]: column / largest
                for pair, column in drawn_scales.items()
                if pair in entry_of_pair
            }
            yield self._scaled(part, pairs, scales[pairs] / largest, by_entry)
            return

        for pair in pairs.tolist():
            target, source = divmod(pair, self._size)
            suffix = f".{target}.{source}"
            own_columns = {
                name: columns[name + suffix] for name in matrices if name + suffix in columns
            }
            entry = keys_of_entry(parameters, target, source)
            part = self._part(key, kind, entry, shared_columns | own_columns)
            yield self._scaled(part, np.array([pair]), np.ones(1), {})

    def _part(
        self, key: str, kind: type[Curve], parameters: dict[str, Any], columns: dict[str, Floats]
    ) -> Part:
        part = Part(key, None, kind, parameters, columns, self._draws)
        if columns:
            return part
        return Part(key, fixed=part.build(0))

    def _scaled(
        self, part: Part, pairs: Integers, scales: Floats, drawn_scales: Mapping[int, Floats]
    ) -> ScaledCurve:
        targets, sources = np.divmod(pairs, self._size)
        return ScaledCurve(part, sources, targets, scales, drawn_scales)

    def _require_nonnegative(self, key: str) -> None:
        assert self._draws is not None
        column = self._columns[key]
        if (column < 0).any():
            row = int(np.argmax(column < 0))
            raise self._draws.row_error(row, f"{key}: must be at least 0, not {column[row]:g}.")
