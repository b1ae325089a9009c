"""Fast simulation of Hawkes processes, with its own error measured.

The names in `__all__` are the public API. Each is imported on first use, so that the command
line starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from hawkesctl.errors import AccuracyWarning, InputError
from hawkesctl.version import __version__

if TYPE_CHECKING:
    from hawkesctl.api import exact_law, simulate
    from hawkesctl.curves.composite import Function, Sum
    from hawkesctl.curves.exponential import Exponential
    from hawkesctl.curves.mittag_leffler import Fractional, Gamma, MittagLeffler
    from hawkesctl.curves.power_law import PowerLaw
    from hawkesctl.curves.sinusoid import Sinusoid
    from hawkesctl.curves.table import Table
    from hawkesctl.engine.paths import Paths
    from hawkesctl.inference.backtest.run import backtest
    from hawkesctl.inference.check import check
    from hawkesctl.inference.fit import fit
    from hawkesctl.inference.forecast import forecast
    from hawkesctl.inference.results.fit import Fit
    from hawkesctl.model.model import Model
    from hawkesctl.readers.counts import Counts
    from hawkesctl.readers.event_file import read_counts, read_events
    from hawkesctl.readers.events import Events
    from hawkesctl.runs.load import load

# The public names that are imported on first use, by their module.
_NAMES_BY_MODULE = {
    "inference.backtest.run": ("backtest",),
    "inference.check": ("check",),
    "inference.fit": ("fit",),
    "inference.forecast": ("forecast",),
    "inference.results.fit": ("Fit",),
    "readers.counts": ("Counts",),
    "readers.event_file": ("read_counts", "read_events"),
    "readers.events": ("Events",),
    "api": ("exact_law", "simulate"),
    "engine.paths": ("Paths",),
    "curves.composite": ("Function", "Sum"),
    "curves.exponential": ("Exponential",),
    "curves.mittag_leffler": ("Fractional", "Gamma", "MittagLeffler"),
    "curves.power_law": ("PowerLaw",),
    "curves.sinusoid": ("Sinusoid",),
    "curves.table": ("Table",),
    "model.model": ("Model",),
    "runs.load": ("load",),
}

__all__ = [
    "AccuracyWarning",
    "Counts",
    "Events",
    "Exponential",
    "Fit",
    "Fractional",
    "Function",
    "Gamma",
    "InputError",
    "MittagLeffler",
    "Model",
    "Paths",
    "PowerLaw",
    "Sinusoid",
    "Sum",
    "Table",
    "__version__",
    "backtest",
    "check",
    "exact_law",
    "fit",
    "forecast",
    "load",
    "read_counts",
    "read_events",
    "simulate",
]


def __getattr__(name: str) -> Any:
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            value = getattr(import_module(f"hawkesctl.{module}"), name)
            globals()[name] = value  # later look-ups do not come here
            return value
    raise AttributeError(f"module 'hawkesctl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
