"""The table of simulation methods, and what each can simulate.

Each method is a module with a function `prepare(request)`, which returns a `Sampler` (see `base`).
A grid scheme's module also has `scheme(process, cells)`. A module is imported only when its method
is used, so that a run loads no compiled loops but its own.
"""

from importlib import import_module
from types import ModuleType
from typing import Literal, NamedTuple

from hawkesctl import limits
from hawkesctl.model.model import Model, baselines_of

# What only some methods support, spelt as in a config and in messages.
Feature = Literal["marks", "parents", "start: stationary"]


class Method(NamedTuple):
    """One row of the table of methods.

    Attributes:
        module: The method's module, relative to this package.
        order: A grid scheme's order of convergence, or 0 for an exact method.
        most_types: The largest number of event types that it simulates.
        features: The optional features that it supports.
    """

    module: str
    order: int = 0
    most_types: int = 1
    features: tuple[Feature, ...] = ()

    @property
    def on_grid(self) -> bool:
        """Whether the method is a grid scheme, as opposed to an exact method."""
        return self.order > 0


METHODS = {
    "ivi": Method("grid.ivi", order=1),
    "resolvent": Method("grid.resolvent", order=1),
    "explicit": Method("grid.explicit", order=1),
    "matched": Method("grid.matched", order=2, most_types=12, features=("start: stationary",)),
    "population": Method(
        "exact.population",
        most_types=limits.TYPES,
        features=("marks", "parents", "start: stationary"),
    ),
    "ogata": Method("exact.ogata"),
    "dassios-zhao": Method("exact.dassios_zhao", most_types=12),
}


def unsupported_feature(method: str, model: Model, save: tuple[str, ...]) -> str | None:
    """Returns the first thing that a run needs and the method does not support, or None.

    The result is a phrase that can follow "does not take" in a message.
    """
    most_types = METHODS[method].most_types
    if len(baselines_of(model)) > most_types:
        return "several types" if most_types == 1 else f"more than {most_types} types"
    features = METHODS[method].features
    if model.marks is not None and "marks" not in features:
        return "marks"
    if "parents" in save and "parents" not in features:
        return "parents"
    if model.start == "stationary" and "start: stationary" not in features:
        return "start: stationary"
    return None


def implementation(method: str) -> ModuleType:
    """Imports and returns the module of the method with this name."""
    return import_module(f"hawkesctl.methods.{METHODS[method].module}")
