"""Turns a model and its settings into a plan: every `auto` resolved, and the paths cut into blocks.

Planning does not depend on the seed. So the latest plans are remembered without one, and a loop
over seeds plans once.
"""

import secrets
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast

import numpy as np

from hawkesctl.arrays import Floats
from hawkesctl.draws.keys import with_held_ratios
from hawkesctl.engine.choice import Choice, choose, sampler_for
from hawkesctl.engine.row_choice import choose_for_rows, request_for_rows
from hawkesctl.engine.row_samplers import sampler_for_rows
from hawkesctl.engine.settings import Settings, settings_config
from hawkesctl.errors import refusal
from hawkesctl.memo import memoised
from hawkesctl.methods import METHODS
from hawkesctl.methods.base import GRID_ARRAYS, Block, Request, Sampler, SamplerFacts
from hawkesctl.model.model import Model, model_config
from hawkesctl.model.process import process_of
from hawkesctl.sampling.streams import new_stream

# A drawn seed has at most 15 digits, so that a double and a spreadsheet hold it exactly.
_DRAWN_SEED_LIMIT = 10**15

Result = TypeVar("Result")
# The keys of a model and its settings as YAML spells them, with the seed and without any `auto`.
ResolvedConfig = dict[str, Any]


class PlanFacts(SamplerFacts, total=False):
    """How the kernel that is simulated differs from the model's. Most plans have no keys.

    Besides the sampler's own facts, it has these two with the setting `factors`.

    Attributes:
        factors: The number of exponentials that replace the kernel.
        factors_error: Their error, ∫|K − K_m| over ∫K, on [0, T].
    """

    factors: int
    factors_error: float


@dataclass(frozen=True)
class Plan:
    """Everything that is needed to draw any block of a run. Get one from `make_plan`.

    Attributes:
        model: The model as the user gave it.
        settings: The settings with the seed, method, steps and substeps that are used.
        choice: The method, grid and burn-in, and whether they were verified.
        request: What the method was asked for. Its model is the one that is simulated.
        sampler: The method, ready to draw.
        facts: How the kernel that is simulated differs from the model's.
    """

    model: Model
    settings: Settings
    choice: Choice
    request: Request
    sampler: Sampler
    facts: PlanFacts
    _cache: dict[object, object] = field(default_factory=dict, repr=False)

    def once(self, compute: Callable[["Plan"], Result]) -> Result:
        """Returns `compute(self)`, and keeps it for all plans that differ only in their seed."""
        if compute not in self._cache:
            self._cache[compute] = compute(self)
        return cast(Result, self._cache[compute])

    def with_seed(self, seed: int) -> "Plan":
        """Returns the same plan with this seed. The two share the results of `once`."""
        settings = self.settings.unchecked_copy(seed=seed)
        return Plan(
            self.model, settings, self.choice, self.request, self.sampler, self.facts, self._cache
        )

    @property
    def config(self) -> ResolvedConfig:
        """The config that repeats this run."""
        return model_config(self.model) | settings_config(self.settings)

    @property
    def on_grid(self) -> bool:
        """Whether the method is a grid scheme."""
        return METHODS[self.settings.method].on_grid

    @property
    def has_factors_error(self) -> bool:
        """Whether the kernel was replaced by factors that are not exactly equal to it."""
        return bool(self.facts.get("factors_error"))

    @property
    def grid_times(self) -> Floats | None:
        """The array `t`, or None if no array on the grid is saved."""
        if not self.request.saves(*GRID_ARRAYS):
            return None
        return np.linspace(0.0, self.model.T, self.request.steps + 1)

    @property
    def block_count(self) -> int:
        """The number of blocks, of which the last may have fewer paths than the others."""
        return (self.settings.paths + self.sampler.block_paths - 1) // self.sampler.block_paths

    @property
    def block_paths(self) -> int:
        """The number of paths in the largest block."""
        return self.paths_before(1)

    def paths_before(self, block_number: int) -> int:
        """Returns the number of paths in all blocks before this one."""
        return min(block_number * self.sampler.block_paths, self.settings.paths)

    def draw(self, block_number: int) -> Block:
        """Draws one block, which depends on the config and its number alone.

        Its arrays have the shapes that users get: without an axis of types if the model has none.
        """
        assert self.settings.seed is not None
        first_path = self.paths_before(block_number)
        paths = self.paths_before(block_number + 1) - first_path
        block = self.sampler.draw(new_stream(self.settings.seed, block_number), paths, first_path)
        if self.settings.draws is not None:
            block.arrays["draw"] = (first_path + np.arange(paths)) % self.settings.draws.rows
        if self.settings.max_events is not None:
            block.arrays["stopped"] = block.arrays["N_T"].sum(axis=1) >= self.settings.max_events
        shapes = self.once(_array_shapes)
        block.arrays = {name: block.arrays[name].reshape(shapes[name]) for name in shapes}
        return block


def _array_shapes(plan: Plan) -> dict[str, tuple[int, ...]]:
    return {name: (-1, *plan.request.row_shape(name)) for name in plan.request.arrays}


def new_seed() -> int:
    """Draws a seed from the operating system's randomness."""
    return secrets.randbelow(_DRAWN_SEED_LIMIT)


@memoised(8)
def simulated_model(model: Model, factors: int | None) -> tuple[Model, PlanFacts]:
    """Returns the model that is simulated, and what to report of how it differs from `model`."""
    process = process_of(model)
    if process.is_silent:  # no event can happen, and a huge kernel would only overflow
        return model.model_copy(update={"kernel": 0}), {}
    if factors is None:
        return model, {}
    if process.has_types or model.start == "stationary":
        raise refusal("factors", "is for a model of one type that starts empty.\nRemove it.")
    from hawkesctl.curves.factors import factorise

    factored = factorise(model.kernel, model.T, factors)
    facts: PlanFacts = {"factors": factored.factors, "factors_error": factored.error}
    return model.model_copy(update={"kernel": factored.kernel}), facts


def make_plan(model: Model, settings: Settings, seed: int | None = None) -> Plan:
    """Returns the plan of a run.

    Its seed is that of the settings. If they have none it is `seed`, or failing that a new one.

    Raises:
        InputError: If the settings cannot simulate this model.
    """
    if settings.seed is not None:
        seed = settings.seed
        settings = settings.unchecked_copy(seed=None)
    elif seed is None:
        seed = new_seed()
    if settings.draws is not None:
        # Models that differ only in how a scale was given are equal, so this is not remembered.
        settings = settings.unchecked_copy(draws=with_held_ratios(model, settings.draws))
    return _unseeded_plan(model, settings).with_seed(seed)


@memoised(2)
def _unseeded_plan(model: Model, settings: Settings) -> Plan:
    factor_facts: PlanFacts = {}
    if settings.has_rows:
        choice = choose_for_rows(model, settings)
        request = request_for_rows(model, settings, choice)
        sampler = sampler_for_rows(settings, choice, request)
    else:
        simulated, factor_facts = simulated_model(model, settings.factors)
        choice = choose(simulated, settings)
        request = choice.request(simulated, settings)
        sampler = sampler_for(choice.method, request)
    facts: PlanFacts = {**factor_facts, **sampler.facts}
    resolved = settings.unchecked_copy(
        method=choice.method,
        steps=choice.steps,
        substeps=choice.substeps,
        epsilon=facts.get("epsilon"),
    )
    return Plan(model, resolved, choice, request, sampler, facts)
