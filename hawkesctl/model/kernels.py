"""The kernels between types: a sparse matrix of curves, many of which differ only in scale.

A curve up to its scale is called a *shape*. Tables and sums over events are computed once for each
shape, so a thousand types with one decay rate cost little more to set up than one type.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import TypeAdapter, ValidationError

from hawkesctl import limits
from hawkesctl.arrays import Floats, Integers
from hawkesctl.curves.composite import AnyCurve, Sum, as_curve, sum_of_curves
from hawkesctl.curves.curve import Curve, has_matrix, is_matrix
from hawkesctl.curves.derived import multiple
from hawkesctl.errors import refusal
from hawkesctl.fields import as_tuple, real_number
from hawkesctl.model.matrices import kind_and_keys, matrix_size, require_square

Result = TypeVar("Result")


@dataclass(frozen=True, eq=False)
class Kernels:
    """A sparse matrix of kernels. `kernels[i][j]` is the whole effect on type i of type j.

    Entry e is the curve `scales[e]` × `shapes[shape_of[e]]`, by which an event of type `sources[e]`
    excites type `targets[e]`. Entries are sorted by source. Two entries for one pair of types add
    up, and a pair with no entry has the kernel 0.

    Attributes:
        size: The number of types.
        spelling: The kernel as a config spells it, but with a `Curve` for each curve that has no
            matrix.
    """

    size: int
    shapes: tuple[Curve, ...]
    targets: Integers = field(repr=False)
    sources: Integers = field(repr=False)
    shape_of: Integers = field(repr=False)
    scales: Floats = field(repr=False)
    spelling: Any = field(repr=False)

    @cached_property
    def _identity(self) -> tuple[Any, ...]:
        columns = self.targets, self.sources, self.shape_of, self.scales
        return self.size, self.shapes, *(column.tobytes() for column in columns)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Kernels) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __getitem__(self, target: int) -> tuple[Curve, ...]:
        target = range(self.size)[target]  # as in a list: from the end, or an IndexError
        return tuple(self.curve(target, source) for source in range(self.size))

    def curve(self, target: int, source: int) -> Curve:
        """Returns the kernel by which an event of type `source` excites type `target`."""
        entries = np.flatnonzero((self.targets == target) & (self.sources == source))
        return sum_of_curves(
            [multiple(self.shapes[self.shape_of[e]], self.scales[e]) for e in entries]
        )

    def matrix(self, of_shapes: ArrayLike) -> Floats:
        """Turns a quantity that is linear in a curve, such as its mass, into a matrix of them.

        Args:
            of_shapes: The quantity for each shape, of shape (shapes, ...).

        Returns:
            The quantity for each target and source, of shape (size, size, ...).
        """
        values = np.asarray(of_shapes, dtype=float)
        of_entries = (values[self.shape_of].T * self.scales).T
        of_pairs = np.zeros((self.size, self.size, *values.shape[1:]))
        np.add.at(of_pairs, (self.targets, self.sources), of_entries)
        return of_pairs

    @cached_property
    def config(self) -> Any:
        """The kernel as a config spells it."""
        return _curves_as_config(self.spelling)

    def as_config(self) -> Any:
        return self.config


def _curves_as_config(spelling: Any) -> Any:
    if isinstance(spelling, Curve):
        return spelling.as_config()
    if isinstance(spelling, list):
        return [entry if type(entry) is int else _curves_as_config(entry) for entry in spelling]
    if isinstance(spelling, dict) and "terms" in spelling:
        return spelling | {"terms": _curves_as_config(spelling["terms"])}
    return spelling


class _ShapeEntries(NamedTuple):
    """The entries that share a shape. A pair of types is numbered target × size + source."""

    shape: Curve
    pairs: Integers
    scales: Floats


class _ScaledEntry(NamedTuple):
    """One term of the kernel of one pair of types, with the value of its scale parameter."""

    curve: Curve
    pair: int
    scale: float


def everywhere(curve: Curve, size: int) -> Kernels:
    """Returns the matrix with this curve in every entry. For one type, it is the only shape."""
    if size == 1:
        first = np.zeros(1, np.int64)
        return Kernels(1, (curve,), first, first, first, np.ones(1), None)
    pairs = np.arange(0 if curve.mass == 0 else size * size)
    return _assemble(size, [_ShapeEntries(curve, pairs, np.ones(len(pairs)))], None)


def as_kernel(spelling: Any) -> Curve | Kernels:
    """Returns the kernel for a curve, a curve whose parameters are matrices, or rows of curves."""
    if isinstance(spelling, Kernels):
        return spelling
    if isinstance(spelling, list | tuple | np.ndarray):
        return _from_rows(as_tuple(spelling))
    size = matrix_size(spelling)
    if size is None:
        return as_curve(spelling)
    groups, validated_spelling = _parse_term(spelling, size, "kernel")
    return _assemble(size, groups, validated_spelling)


def _assemble(size: int, groups: list[_ShapeEntries], spelling: Any) -> Kernels:
    """Joins the entries of all shapes, and sorts them by source."""
    groups = [group for group in groups if len(group.pairs)]
    if len(groups) > limits.KERNEL_SHAPES:
        raise ValueError(
            f"has {len(groups):,} curves that differ in more than scale, past the limit of "
            f"{limits.KERNEL_SHAPES:,}. Let entries share every parameter but c."
        )
    pairs = np.concatenate([np.empty(0, np.int64), *(group.pairs for group in groups)])
    scales = np.concatenate([np.empty(0), *(group.scales for group in groups)])
    shape_of = np.repeat(np.arange(len(groups)), [len(group.pairs) for group in groups])
    targets, sources = np.divmod(pairs, size)
    order = np.lexsort((targets, sources))
    shapes = tuple(group.shape for group in groups)
    if not shapes:
        shapes = (sum_of_curves([]),)  # the zero curve, so that arrays by shape are never empty
    return Kernels(
        size, shapes, targets[order], sources[order], shape_of[order], scales[order], spelling
    )


@cache
def _sparse_rows_validator() -> TypeAdapter[dict[int, dict[int, Curve]]]:
    """Returns a validator of curves by row and column, whose errors name both."""
    return TypeAdapter(dict[int, dict[int, AnyCurve]])


def _from_rows(rows: tuple[Any, ...]) -> Kernels:
    """Parses a kernel that is spelled as rows of curves."""
    size = len(rows)
    require_square(rows, size, "kernel")
    nonzero_entries = {target: _without_zeros(row) for target, row in enumerate(rows)}
    curves: list[list[Any]] = [[0] * size for _ in rows]
    by_shape: dict[Any, list[_ScaledEntry]] = {}
    for target, row in _sparse_rows_validator().validate_python(nonzero_entries).items():
        for source, curve in row.items():
            curves[target][source] = curve
            for term in curve.parts():
                if term.mass != 0:
                    shape_identity, scale = _split_scale(term)
                    entry = _ScaledEntry(term, target * size + source, scale)
                    by_shape.setdefault(shape_identity, []).append(entry)

    groups = []
    for entries in by_shape.values():
        largest = max(entries, key=lambda entry: entry.scale)
        pairs = np.array([entry.pair for entry in entries])
        scales = np.array([entry.scale for entry in entries])
        groups.append(_ShapeEntries(largest.curve, pairs, scales / largest.scale))
    return _assemble(size, groups, curves)


def _without_zeros(row: Any) -> dict[int, Any]:
    """Returns a row's entries by column, but for plain zeros, which need no validation."""
    return {
        source: entry
        for source, entry in enumerate(row)
        if not (type(entry) in (int, float) and entry == 0)
    }


def _split_scale(curve: Curve) -> tuple[Any, float]:
    """Returns a value that is equal for curves of one shape, and the curve's scale."""
    keys = dict(curve)
    scale_key = curve.scale_key(keys)
    if scale_key is None:
        return curve, 1.0
    if scale_key == "branching_ratio":
        del keys["c"]
    scale = keys.pop(scale_key)
    return (type(curve), *keys.items()), scale


def _parse_term(spelling: Any, size: int, key: str) -> tuple[list[_ShapeEntries], Any]:
    """Parses a curve whose parameters may be matrices, at the config key `key`.

    Returns:
        Its entries, and its part of `Kernels.spelling`, with any table's file read.
    """
    if not has_matrix(spelling):
        curve = _build_at(key, as_curve, spelling)
        every_pair = np.arange(size * size)
        return [_ShapeEntries(curve, every_pair, np.ones(size * size))], curve

    kind, keys = kind_and_keys(spelling)
    if kind is Sum and keys.keys() == {"terms"}:
        groups = []
        terms = []
        for index, term in enumerate(keys["terms"]):
            term_groups, validated_term = _parse_term(term, size, f"{key}.terms.{index}")
            groups += term_groups
            terms.append(validated_term)
        return groups, {"type": "sum", "terms": terms}

    matrices = {
        name: _as_numbers(value, size, f"{key}.{name}")
        for name, value in keys.items()
        if is_matrix(value)
    }
    groups = list(_group_by_shape(kind, keys, matrices, key))
    config = groups[0].shape.as_config()
    assert isinstance(config, dict)  # a curve with a matrix is no plain number
    scale_key = kind.scale_key(keys)
    if scale_key is not None and scale_key not in matrices:
        config[scale_key] = float(keys[scale_key])
    if scale_key == "branching_ratio":
        config.pop("c", None)
    return groups, config | {name: matrix.tolist() for name, matrix in matrices.items()}


def _as_numbers(rows: Any, size: int, key: str) -> Floats:
    """Returns a square matrix of finite numbers, or raises an error that names the bad entry."""
    require_square(rows, size, key)
    is_numeric_array = isinstance(rows, np.ndarray) and rows.dtype.kind in "iuf" and rows.ndim == 2
    if is_numeric_array or {type(entry) for row in rows for entry in row} <= {int, float}:
        matrix = np.array(rows, dtype=float)
        if np.isfinite(matrix).all():
            return matrix
    matrix = np.empty((size, size))
    for target, row in enumerate(rows):
        for source, entry in enumerate(row):
            matrix[target, source] = _build_at(f"{key}.{target}.{source}", real_number, entry)
    return matrix


def _group_by_shape(
    kind: type[Curve], keys: dict[str, Any], matrices: Mapping[str, Floats], key: str
) -> Iterator[_ShapeEntries]:
    """Yields the entries of each distinct shape. It builds a curve for a shape, not an entry."""
    size = len(next(iter(matrices.values())))
    scale_key = kind.scale_key(keys)
    scales = np.ones(size * size)
    if scale_key is not None and scale_key in matrices:
        scales = matrices[scale_key].ravel()
    negative = np.flatnonzero(scales < 0)
    if len(negative):
        target, source = divmod(negative[0], size)
        raise refusal(
            f"{key}.{scale_key}.{target}.{source}",
            f"must be at least 0, not {scales[negative[0]]:g}.\nUse 0 for no effect.",
        )

    # Where the scale is 0 the other parameters do not matter, and people write 0 there too. If
    # every scale is 0, the first entry is still built, for the sake of the config.
    pairs = np.flatnonzero(scales) if scales.any() else np.zeros(1, np.int64)
    shape_values = [matrix.ravel()[pairs] for name, matrix in matrices.items() if name != scale_key]
    shape_of_pair = np.zeros_like(pairs)
    if shape_values:
        shape_of_pair = np.unique(shape_values, axis=1, return_inverse=True)[1].ravel()
    order = np.argsort(shape_of_pair, kind="stable")
    shape_starts = np.flatnonzero(np.diff(shape_of_pair[order])) + 1

    for members in np.split(pairs[order], shape_starts):
        largest = members[np.argmax(scales[members])]
        target, source = divmod(largest, size)
        values = {name: float(matrix[target, source]) for name, matrix in matrices.items()}
        entry_keys = {name: f"{name}.{target}.{source}" for name in matrices}
        shape = _build_at(key, kind.model_validate, keys | values, entry_keys)
        acting = members[scales[members] > 0]
        yield _ShapeEntries(shape, acting, scales[acting] / scales[largest])


def _build_at(
    key: str,
    build: Callable[[Any], Result],
    spelling: Any,
    entry_keys: Mapping[str, str] | None = None,
) -> Result:
    """Returns `build(spelling)`, and makes any error name its place in the kernel.

    Args:
        key: The dotted config key of `spelling`, which starts with "kernel".
        entry_keys: For each parameter that came from a matrix, its key with the row and column.
    """
    try:
        return build(spelling)
    except ValidationError as error:
        renamed = entry_keys or {}
        problems: list[Any] = error.errors(include_url=False)
        for problem in problems:
            inner_keys = [renamed.get(str(part), str(part)) for part in problem["loc"]]
            # The model adds the leading "kernel" itself.
            parts = ".".join([key, *inner_keys]).split(".")[1:]
            problem["loc"] = tuple(int(part) if part.isdecimal() else part for part in parts)
        raise ValidationError.from_exception_data(error.title, problems) from None
    except ValueError as error:
        raise refusal(key, f"{error}.") from None
