"""`simulate` and `exact_law`. They write nothing and print nothing, but may warn."""

import warnings
from collections.abc import Iterable, Sequence
from copy import deepcopy
from dataclasses import replace
from functools import lru_cache
from typing import Any

from hawkesctl.config.explain import validated
from hawkesctl.engine.accuracy import scheme_law
from hawkesctl.engine.paths import Paths, simulate_in_memory
from hawkesctl.engine.plan import make_plan
from hawkesctl.engine.settings import Settings
from hawkesctl.engine.workers import workers
from hawkesctl.errors import AccuracyWarning, InputError
from hawkesctl.fields import real_number
from hawkesctl.model.gaps import model_warnings
from hawkesctl.model.model import Model
from hawkesctl.model.process import process_of
from hawkesctl.theory.law import ExactLaw, solve_law


def simulate(
    model: Model,
    *,
    method: str = "auto",
    steps: int | str = "auto",
    substeps: int | str | None = None,
    paths: int = 10_000,
    seed: int | None = None,
    save: Sequence[str] = ("N_T", "Lambda_T"),
    tolerance: float | None = None,
    epsilon: float | None = None,
    factors: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
) -> Paths:
    """Simulates paths of the model. The arguments are the config keys of the same names.

    `threads` defaults to all cores, and `scheduler` is a Dask address or "local". Neither
    changes the numbers that a seed gives.
    """
    names = tuple(save) if type(save) is list else save
    given = method, steps, substeps, paths, names, tolerance, epsilon, factors
    try:
        settings = _settings(*given)
    except TypeError:  # something that cannot be hashed, and so cannot be remembered
        settings = _settings.__wrapped__(*given)
    if not (seed is None or (type(seed) is int and 0 <= seed < 2**64)):
        seed = validated(Settings, seed=seed).seed
    plan = make_plan(_require_model(model), settings, seed)
    with workers(threads, scheduler) as pool:
        found = simulate_in_memory(plan, pool)
    _warn(found.warnings)
    return found


@lru_cache(maxsize=8, typed=True)
def _settings(*given: Any) -> Settings:
    """Validating them again would be a fifth of a call that draws one short path."""
    keys = "method", "steps", "substeps", "paths", "save", "tolerance", "epsilon", "factors"
    return validated(Settings, **dict(zip(keys, given, strict=True)))


def exact_law(
    model: Model,
    *,
    w: float | None = None,
    method: str | None = None,
    steps: int | str = "auto",
    substeps: int | str | None = None,
    paths: int = 10_000,
    save: Sequence[str] = ("N_T", "Lambda_T"),
    tolerance: float | None = None,
    factors: int | None = None,
    quantiles: Sequence[float] | None = None,
) -> ExactLaw:
    """The exact law of N_T and the transforms at `w` (default −1/mean), without sampling.

    With a grid `method`, the result's `scheme` holds the same for the law that `simulate` would
    sample, given the same arguments.
    """
    settings = validated(
        Settings,
        method=method or "auto",
        steps=steps,
        substeps=substeps,
        paths=paths,
        save=save,
        tolerance=tolerance,
        factors=factors,
        quantiles=quantiles,
    )
    argument = None if w is None else _number("w", w)
    # A copy, since the law is remembered and its user may change its arrays.
    law = deepcopy(solve_law(_require_model(model), argument, settings.quantiles))
    law = replace(law, warnings=(*model_warnings(process_of(model)), *law.warnings))
    _warn(law.warnings)
    return law if method is None else replace(law, scheme=scheme_law(model, settings, law.w))


def _require_model(model: object) -> Model:
    if not isinstance(model, Model):
        raise InputError(
            f"model: must be a Model, not a {type(model).__name__}. "
            "Build one with hawkesctl.Model(kernel=..., g0=..., T=...)."
        )
    return model


def _number(name: str, value: float) -> float:
    try:
        return real_number(value)
    except ValueError as error:
        raise InputError(f"{name}: {error}.") from None


def _warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, AccuracyWarning, stacklevel=3)
