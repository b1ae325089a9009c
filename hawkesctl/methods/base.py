"""The interface between the engine and the simulation methods.

The engine describes a run in a `Request`. A method's `prepare(request)` returns a `Sampler`, which
the engine then asks for one `Block` of paths at a time.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple, Protocol, TypedDict

import numpy as np

from hawkesctl.arrays import Arrays
from hawkesctl.draws.rows import RowModels
from hawkesctl.errors import InputError
from hawkesctl.model.model import Model
from hawkesctl.model.process import Process
from hawkesctl.sampling.streams import Stream
from hawkesctl.theory.sizes import Sizes


class ArraySpec(NamedTuple):
    """The form of one of the arrays that a run can save.

    Attributes:
        per: Whether the array has an entry for each path, for each point of each path's grid, or
            for each event. A "label" is an entry for each path that has no axis of types.
        dtype: The NumPy type of its entries.
    """

    per: Literal["path", "label", "point", "event"]
    dtype: type = np.float64


ARRAYS = {
    "N_T": ArraySpec("path", np.int64),
    "Lambda_T": ArraySpec("path"),
    "S_T": ArraySpec("path"),
    "draw": ArraySpec("label", np.int64),
    "stopped": ArraySpec("label", np.bool_),
    "N": ArraySpec("point", np.int64),
    "Lambda": ArraySpec("point"),
    "intensity": ArraySpec("point"),
    "S": ArraySpec("point"),
    "event_times": ArraySpec("event"),
    "event_types": ArraySpec("event", np.int32),
    "event_marks": ArraySpec("event"),
    "event_parents": ArraySpec("event", np.int64),
}
TOTALS = tuple(name for name, spec in ARRAYS.items() if spec.per == "path")
LABELS = tuple(name for name, spec in ARRAYS.items() if spec.per == "label")
GRID_ARRAYS = tuple(name for name, spec in ARRAYS.items() if spec.per == "point")
EVENT_ARRAYS = tuple(name for name, spec in ARRAYS.items() if spec.per == "event")


def saved_arrays(
    model: Model, save: tuple[str, ...], *, has_draws: bool = False, can_stop: bool = False
) -> tuple[str, ...]:
    """Returns the names of the arrays that the setting `save` stands for, in the order of `ARRAYS`.

    `t` and `event_offsets` are not listed, since the engine derives them.
    """
    has_marks = model.marks is not None
    has_types = isinstance(model.g0, tuple)
    # Any other array is saved if `save` has its name.
    is_implied = {
        "S_T": has_marks,
        "draw": has_draws,
        "stopped": can_stop,
        "event_times": "events" in save,
        "event_types": "events" in save and has_types,
        "event_marks": "events" in save and has_marks,
        "event_parents": "parents" in save,
    }
    return tuple(name for name in ARRAYS if is_implied.get(name, name in save))


class TooFewSteps(InputError):
    """The error raised when a scheme is not defined, or not stable, on so coarse a grid.

    Attributes:
        method: The name of the scheme.
        reason: What goes wrong, as a clause that can follow a colon in another message.
    """

    def __init__(
        self, steps: int, method: str, reason: str, cure: str = "Use more steps, or steps: auto."
    ) -> None:
        super().__init__(f"steps: {steps} is too few for {method}: {reason}.\n{cure}", "steps")
        self.method = method
        self.reason = reason


@dataclass(frozen=True)
class Request:
    """What a method is asked to simulate, with every `auto` resolved.

    Attributes:
        process: The model in its normalised form. For a grid method, its burn-in is a whole number
            of cells.
        sizes: Rough moments of a path's number of events, by which blocks and buffers are sized.
        steps: The number of steps of the grid on [0, T] on which arrays are saved.
        paths: The number of paths in the whole run.
        save: The words of the setting `save`.
        epsilon: The shift ε with which `ogata` simulates a singular kernel as K(t + ε), or None to
            let it choose.
        substeps: The number of cells that a grid method simulates in each step.
        rows: With `draws` or `max_events`, the models of the paths, and otherwise None. The
            process then gives only what they share, and the sizes are those of an average path.
    """

    process: Process
    sizes: Sizes
    steps: int
    paths: int
    save: tuple[str, ...]
    epsilon: float | None = None
    substeps: int = 1
    rows: RowModels | None = None

    @property
    def model(self) -> Model:
        """The model that is simulated."""
        return self.process.model

    @property
    def cells(self) -> int:
        """The number of cells on [0, T], which leaves out those of a burn-in."""
        return self.steps * self.substeps

    @cached_property
    def arrays(self) -> tuple[str, ...]:
        """The names of the run's arrays. The plan adds the labels, and the method all others."""
        if self.rows is None:
            return saved_arrays(self.model, self.save)
        has_draws = self.rows.draws is not None
        can_stop = self.rows.max_events is not None
        return saved_arrays(self.model, self.save, has_draws=has_draws, can_stop=can_stop)

    def saves(self, *names: str) -> bool:
        """Returns whether any of these is saved. Each is a word of `save` or an array's name."""
        return any(name in self.save or name in self.arrays for name in names)

    def row_shape(self, name: str) -> tuple[int, ...]:
        """Returns an array's shape as users get it, without its first axis of paths or events."""
        per = ARRAYS[name].per
        shape = []
        if per == "point":
            shape.append(self.steps + 1)
        if per in ("path", "point") and self.process.has_types:
            shape.append(self.process.size)
        return tuple(shape)


class SamplerFacts(TypedDict, total=False):
    """What a run's summary reports of how the method was set up.

    Only `ogata` has anything to report, and only for a singular kernel. It then gives both keys.

    Attributes:
        epsilon: The shift ε with which the kernel is simulated as K(t + ε).
        lost_mass: The share of the kernel's mass on [0, T] that lies before ε, and so is lost.
    """

    epsilon: float
    lost_mass: float


class Tallies(TypedDict, total=False):
    """Sums over a block's paths, which the engine adds up over a run's blocks.

    Only `resolvent` keeps any, to measure the effect of its cap at zero. It gives both keys.

    Attributes:
        capped_steps: The number of cells in which the cap raised a negative α to 0.
        capped_amount: The sum of the amounts by which it raised α.
    """

    capped_steps: float
    capped_amount: float


def add_tallies(total: Tallies, tallies: Tallies) -> None:
    """Adds one block's tallies to those of its run."""
    if tallies:
        total["capped_steps"] = total.get("capped_steps", 0.0) + tallies["capped_steps"]
        total["capped_amount"] = total.get("capped_amount", 0.0) + tallies["capped_amount"]


@dataclass
class Block:
    """The results of the paths that were drawn from one random stream.

    Attributes:
        arrays: An array for each name in `Request.arrays`. Those of events list them path by path.
            All others have a last axis of types, which the plan drops if the user's model has none.
        tallies: What the method measured of its own errors on these paths.
    """

    arrays: Arrays
    tallies: Tallies = field(default_factory=lambda: Tallies())


class Sampler(Protocol):
    """A method that has been prepared for one request.

    Attributes:
        block_paths: The number of paths in a full block. It depends on the request alone, so that
            the number of threads cannot change the results.
        facts: What the run's summary should say of how the method was set up.
    """

    block_paths: int
    facts: SamplerFacts

    def draw(self, stream: Stream, paths: int, first_path: int = 0) -> Block:
        """Simulates one block of so many paths. It may be called on several threads at once.

        `first_path` is the number in the run of the block's first path. It matters only to draws.
        """
