"""Fits several models to the same data, and ranks them by AIC."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from hawkesctl.config.explain import validated
from hawkesctl.config.load import RawConfig
from hawkesctl.curves.curve import CURVE_TYPES
from hawkesctl.draws.table import one_model_refusal
from hawkesctl.engine.settings import Settings
from hawkesctl.errors import ConfigNotFoundError, InputError
from hawkesctl.fields import normalise_name
from hawkesctl.inference.data.rounding import BinChoice
from hawkesctl.inference.fit import fit
from hawkesctl.inference.parameters.curve_trees import config_for_curve_type
from hawkesctl.inference.parameters.overrides import (
    expand_entry_overrides,
    load_with_free_parameters,
    without_entry_overrides,
)
from hawkesctl.inference.progress import Progress
from hawkesctl.inference.results.fit import Fit
from hawkesctl.key_paths import key_path
from hawkesctl.model.model import Model, baselines_of
from hawkesctl.readers.counts import Counts
from hawkesctl.readers.events import Events

POISSON = "poisson"  # stands for no kernel, wherever the name of a kernel's type may
DEFAULT_KERNEL = "exponential"
USUAL_KERNELS = (POISSON, DEFAULT_KERNEL, "power-law", "gamma")
MAX_EVENTS_NOTE = "max_events is for simulate. The data are fitted as if none were cut off."

_TYPES_THAT_NEED_KEYS = ("sum", "table")  # their bare names are no model


class Candidate(NamedTuple):
    """One of the models that are compared.

    Attributes:
        name: Its config's name, or its kernel's type.
        fit: Its fit.
        settings: The keys of its config that say how to simulate, such as `paths`.
    """

    name: str
    fit: Fit
    settings: dict[str, Any]

    def as_json(self) -> dict[str, Any]:
        """Returns the figures by which it is ranked."""
        keys = "log_likelihood", "aic", "bic", "estimated", "events", "converged"
        return {"name": self.name} | {key: getattr(self.fit, key) for key in keys}


@dataclass(frozen=True)
class Ranking:
    """Fits to the same data.

    Attributes:
        candidates: The fits, best first.
        notes: Which models were left out, and why.
        warnings: Why the order may be wrong.
    """

    candidates: list[Candidate]
    notes: list[str]
    warnings: list[str]

    @property
    def best(self) -> Candidate:
        return self.candidates[0]


def rank(candidates: Iterable[Candidate], notes: Sequence[str] = ()) -> Ranking:
    """Sorts fits by AIC, and warns of whatever makes them hard to compare."""
    ranked = sorted(candidates, key=lambda candidate: candidate.fit.aic)
    _require_one_kind_of_data(ranked)
    warnings = [
        f"The fit of {candidate.name} did not converge, so its rank may be too low."
        for candidate in ranked[1:]
        if not candidate.fit.converged
    ]
    if len({_data_explained(candidate.fit) for candidate in ranked}) > 1:
        warnings.append(
            "The ranking means nothing, as the configs do not explain the same events. Give them "
            "the same T, types and least mark."
        )
    return Ranking(ranked, list(notes), warnings)


def _require_one_kind_of_data(candidates: Sequence[Candidate]) -> None:
    """Refuses to compare a likelihood of counts with one of times, or of other bins."""
    first = candidates[0]
    for other in candidates[1:]:
        if other.fit.bin != first.fit.bin:
            width = first.fit.bin or other.fit.bin
            raise InputError(
                f"{first.name} and {other.name} cannot be ranked together, since only one is "
                f"fitted to counts in bins of {width:.10g}.\nFit them apart, or give --jitter "
                f"{width:.10g} to fit both to spread times."
            )


def _data_explained(result: Fit) -> tuple[int, float, int]:
    return result.events, result.model.T, len(baselines_of(result.model))


class _Task(NamedTuple):
    """The data, with the arguments of `fit` that are the same for every model."""

    data: Events | Counts
    jitter: float | None
    bin: BinChoice
    progress: Progress | None
    keys: Mapping[str, Any]


class ModelSelection:
    """The models to compare. Their configs are read at once, so that a fault shows early.

    Args:
        sources: Each is a config's file, the name of a kernel's type, or a bundled config's name.
            With none, the usual kernels are tried.
        overrides: Words such as "g0=sinusoid", which apply to every model.
    """

    def __init__(self, sources: Sequence[str] = (), overrides: Sequence[str] = ()) -> None:
        self._overrides = overrides
        early_overrides = without_entry_overrides(overrides)
        self._configs = {source: _load_source(source, early_overrides) for source in sources}

    def config_keys(self) -> list[dict[str, Any]]:
        """Returns the top-level keys of each config, or those that the usual kernels share."""
        if self._configs:
            return [config.keys for config in self._configs.values()]
        return [_load_kernel_type(DEFAULT_KERNEL, without_entry_overrides(self._overrides)).keys]

    def fit(
        self,
        data: Events | Counts,
        *,
        jitter: float | None = None,
        bin: BinChoice = None,
        progress: Progress | None = None,
        keys: Mapping[str, Any] | None = None,
    ) -> Ranking:
        """Fits each model to the events or counts, and ranks the fits.

        Any `keys` replace the top-level keys of every config.
        """
        task = _Task(data, jitter, bin, progress, keys or {})
        if not self._configs:
            return self._fit_usual_kernels(task)
        candidates = []
        for source, config in self._configs.items():
            config = _load_source(source, self._overrides_for(config, data))
            candidates.append(_fit_config(config, task))
        notes = []
        if any(candidate.settings.get("max_events") is not None for candidate in candidates):
            notes.append(MAX_EVENTS_NOTE)
        return rank(candidates, notes)

    def _overrides_for(self, config: RawConfig, data: Events | Counts) -> list[str]:
        if isinstance(data, Counts):
            observed_types = data.type_names
        else:
            observed_types = None if data.type_labels is None else data.type_labels.names
        return expand_entry_overrides(self._overrides, config.keys, observed_types)

    def _fit_kernel_type(self, name: str, task: _Task) -> Candidate:
        config = _load_kernel_type(name, without_entry_overrides(self._overrides))
        config = _load_kernel_type(name, self._overrides_for(config, task.data))
        return _fit_config(config, task)

    def _fit_usual_kernels(self, task: _Task) -> Ranking:
        """Ranks those of the usual kernels that the overrides and the events allow."""
        overridden_keys = [key_path(word.partition("=")[0]) for word in self._overrides]
        is_kernel_overridden = any(list(path) == ["kernel"] for path in overridden_keys)
        if is_kernel_overridden or "kernel" in task.keys:  # there is only one model
            candidate = self._fit_kernel_type(DEFAULT_KERNEL, task)
            return rank([candidate._replace(name="kernel")])

        candidates = []
        errors = {}
        for name in USUAL_KERNELS:
            try:
                candidates.append(self._fit_kernel_type(name, task))
            except InputError as error:
                errors[name] = error
        if not candidates:
            raise errors[DEFAULT_KERNEL]
        notes = [
            f"{name} was not tried: {str(error).splitlines()[0]}" for name, error in errors.items()
        ]

        inflated = [candidate for candidate in candidates if candidate.fit.is_inflated]
        if len(inflated) < len(candidates):
            for candidate in inflated:
                candidates.remove(candidate)
                notes.append(
                    f"{candidate.name} is not ranked, as it fits the rounding of the times."
                )
        return rank(candidates, notes)


def _load_source(source: str, overrides: Sequence[str]) -> RawConfig:
    """Loads a file if there is one of that name, or else a kernel's type or a bundled config."""
    kernel_types = {normalise_name(name): name for name in (POISSON, *CURVE_TYPES)}
    if normalise_name(source) in kernel_types and not os.path.isfile(source):
        return _load_kernel_type(kernel_types[normalise_name(source)], overrides)
    try:
        return load_with_free_parameters(source, overrides)
    except ConfigNotFoundError as error:
        names = [name for name in kernel_types.values() if name not in _TYPES_THAT_NEED_KEYS]
        raise InputError(f"{error} A kernel's type serves too: {', '.join(names)}.") from None


def _load_kernel_type(name: str, overrides: Sequence[str]) -> RawConfig:
    kernel = 0 if name == POISSON else config_for_curve_type(name)
    return load_with_free_parameters(name, overrides, {"kernel": kernel})


def _fit_config(config: RawConfig, task: _Task) -> Candidate:
    keys = {**config.keys, **task.keys}
    model_keys = {key: value for key, value in keys.items() if key in Model.model_fields}
    settings = {key: value for key, value in keys.items() if key not in model_keys}

    def report(doing: str, done: int, total: int) -> None:
        if task.progress is not None:
            task.progress(f"{doing} {config.name}", done, total)

    try:
        if settings.get("draws") is not None:
            raise one_model_refusal("fit")
        seed = validated(Settings, **settings).seed or 0
        result = fit(
            task.data, jitter=task.jitter, bin=task.bin, seed=seed, progress=report, **model_keys
        )
    except InputError as error:
        raise config.locate(error) from None
    return Candidate(config.name, result, settings)
