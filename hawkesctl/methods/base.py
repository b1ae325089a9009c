"""What the engine asks of a method, and what it gets back."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from hawkesctl.arrays import Arrays
from hawkesctl.errors import InputError
from hawkesctl.model.model import Model
from hawkesctl.sampling.streams import Stream
from hawkesctl.theory.inversion import Moments

TOTALS = ("N_T", "Lambda_T")
GRID_ARRAYS = ("N", "Lambda", "intensity")


class TooFewSteps(InputError):
    """The scheme is not defined, or not stable, on so coarse a grid."""

    def __init__(
        self, steps: int, method: str, why: str, cure: str = "Use more steps, or steps: auto."
    ) -> None:
        super().__init__(f"steps: {steps} is too few for {method}: {why}.\n{cure}", "steps")
        self.method, self.why = method, why


@dataclass(frozen=True)
class Request:
    model: Model
    moments: Moments  # exact, for sizing buffers
    steps: int
    paths: int
    save: tuple[str, ...]
    epsilon: float | None = None

    def wants(self, *names: str) -> bool:
        return any(name in self.save for name in names)


@dataclass
class Block:
    """Some paths' arrays. `event_times` holds each path's N_T events in turn."""

    arrays: Arrays
    tallies: dict[str, float] = field(default_factory=dict)  # added up over a run's blocks


class Sampler(Protocol):
    block_paths: int  # set by the request alone, so that threads cannot change the numbers
    facts: dict[str, Any]  # what the summary should say of how the method was set up

    def draw(self, stream: Stream, paths: int) -> Block:
        """Simulates one block. It may run on several threads at once."""
