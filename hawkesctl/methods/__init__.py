"""The simulation methods. Each is a module with a `prepare(request)` that returns a `Sampler`."""

from importlib import import_module
from types import ModuleType
from typing import NamedTuple


class Method(NamedTuple):
    module: str  # imported when the method runs, so that a run loads only its own loops
    on_grid: bool  # a grid scheme, whose module also has `scheme(model, steps)`


METHODS = {
    "ivi": Method("ivi", on_grid=True),
    "resolvent": Method("resolvent", on_grid=True),
    "explicit": Method("explicit", on_grid=True),
    "matched": Method("matched", on_grid=True),
    "population": Method("population", on_grid=False),
    "ogata": Method("ogata", on_grid=False),
    "dassios-zhao": Method("dassios_zhao", on_grid=False),
}


def implementation(method: str) -> ModuleType:
    return import_module(f"hawkesctl.methods.{METHODS[method].module}")
