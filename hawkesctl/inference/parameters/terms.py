"""Flattens the trees of `g0` and `kernel` into a list of the curves that add to the intensity."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from hawkesctl.curves.constant import Constant
from hawkesctl.curves.curve import Curve
from hawkesctl.curves.free_parameters import FreeParameter, LinearPart
from hawkesctl.errors import refusal
from hawkesctl.inference.parameters.free import Tree
from hawkesctl.inference.parameters.probing import linear_parts
from hawkesctl.inference.parameters.validation import call_for_key, require_valid_fixed_keys
from hawkesctl.model.matrices import keys_of_entry, kind_and_keys


class TermLocation(NamedTuple):
    """Where a term stands in the model and in the config.

    Attributes:
        target: The type to whose intensity it adds.
        source: The type whose events act through it, or None for a baseline.
        key: Its dotted key in the config, such as "g0.1" or "kernel.terms.0".
        entry: For an entry of a curve with matrices, the suffix ".i.j" of its parameters' keys.
    """

    target: int
    source: int | None
    key: str
    entry: str = ""


class Term(NamedTuple):
    """One curve that adds to a type's baseline, or to the kernel between two types.

    Attributes:
        kind: The curve's class.
        keys: Its keys, some of which may be free. They are empty if it is a `fixed_curve`.
        fixed_curve: The finished curve, if the config gives it whole.
        location: Where it stands.
    """

    kind: type[Curve]
    keys: dict[str, Any]
    fixed_curve: Curve | None
    location: TermLocation

    @property
    def key(self) -> str:
        return self.location.key

    @property
    def is_kernel(self) -> bool:
        return self.location.source is not None

    def linear_parts(self) -> list[LinearPart]:
        """Returns the parts of which the curve is a sum with nonnegative coefficients."""
        if self.fixed_curve is not None:
            return [LinearPart({}, 1.0)]
        return call_for_key(self.key, linear_parts, self.kind, self.keys)

    def values_in(self, curve: Curve) -> dict[FreeParameter, float]:
        """Returns the value that each of the term's free parameters has in a finished curve."""
        values: dict[FreeParameter, float] = {}
        for name, written in self.keys.items():
            value: Any = curve.mass if name == "branching_ratio" else getattr(curve, name, None)
            if isinstance(written, FreeParameter):
                values[written] = float(value)
            elif isinstance(written, list):
                for entry, number in zip(written, value, strict=True):
                    if isinstance(entry, FreeParameter):
                        values[entry] = float(number)
        return values


def list_terms(g0: Tree, kernel: Tree, size: int | None) -> list[Term]:
    """Returns the terms of the baselines and then of the kernel, without those fixed at 0.

    `size` is the number of types, or None for a model without types.
    """
    if size is None:
        baseline_terms = _terms_in(g0, TermLocation(0, None, "g0"))
        kernel_terms = _terms_in(kernel, TermLocation(0, 0, "kernel"))
        return [*baseline_terms, *kernel_terms]

    terms: list[Term] = []
    for target, tree in enumerate(g0):
        terms += _terms_in(tree, TermLocation(target, None, f"g0.{target}"))
    for target in range(size):
        for source in range(size):
            entry = f".{target}.{source}"
            if isinstance(kernel, list):
                location = TermLocation(target, source, f"kernel{entry}")
                terms += _terms_in(kernel[target][source], location)
            else:
                terms += _terms_in(kernel, TermLocation(target, source, "kernel", entry))
    return terms


def _terms_in(tree: Tree, location: TermLocation) -> Iterator[Term]:
    """Yields the terms of one curve's tree, for one target and source."""
    if isinstance(tree, Curve):
        if tree.mass != 0:
            yield Term(type(tree), {}, tree, location)
    elif isinstance(tree, FreeParameter):
        if location.entry:
            message = "a constant kernel for several types is fitted entry by entry."
            raise refusal(location.key, message)
        yield Term(Constant, {"value": tree}, None, location)
    elif tree["type"] == "sum":
        for index, term in enumerate(tree["terms"]):
            yield from _terms_in(term, location._replace(key=f"{location.key}.terms.{index}"))
    else:
        kind, keys = kind_and_keys(keys_of_entry(tree, location.target, location.source or 0))
        scale_key = kind.scale_key(keys)
        is_zero = scale_key is not None and keys.get(scale_key) == 0
        if not is_zero:
            require_valid_fixed_keys(kind, keys, location.key)
            yield Term(kind, keys, None, location)
