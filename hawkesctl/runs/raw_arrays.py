"""A run's arrays while it is under way: raw files that grow block by block.

Each array is a file of its numbers and nothing else, in C order. Now and then a checkpoint,
`progress.json`, notes how many blocks and bytes have surely reached the disk. A run that is
resumed cuts the files back to those sizes, and goes on from the next block.
"""

import json
import math
import os
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

from hawkesctl.engine.plan import Plan
from hawkesctl.errors import RunError
from hawkesctl.methods.base import ARRAYS, Block, Tallies, add_tallies
from hawkesctl.outputs.disk import sync
from hawkesctl.runs.folder import write_json

CHECKPOINT_FILE = "progress.json"
RAW_SUFFIX = ".raw"
# The work that a stopped run must repeat: this much as a rule, and at most this on a slow disk.
_SHORTEST_CHECKPOINT_INTERVAL_SECONDS = 1.0
_LONGEST_CHECKPOINT_INTERVAL_SECONDS = 60.0
# Between those, the interval is this many times what the last checkpoint took, to bound their cost.
_WORK_PER_CHECKPOINT = 20
# Arrays are read back this many numbers at a time, so that memory does not grow with the run.
_NUMBERS_PER_READ = 2**19


class _Checkpoint(TypedDict):
    """The contents of `progress.json`: the attributes of `RawArrays` that have these names."""

    blocks: int
    seconds: float
    sizes: dict[str, int]
    tallies: Tallies


class RawArrays:
    """The raw files of one run, opened at their last checkpoint.

    Attributes:
        names: The arrays that are saved.
        blocks: The number of blocks that are written.
        seconds: The time that drawing and writing those blocks took.
        sizes: The bytes that are written of each array.
        tallies: The sum of those blocks' tallies.
    """

    def __init__(self, folder: Path, plan: Plan) -> None:
        self._folder = folder
        self._request = plan.request
        self._next_checkpoint_time = -math.inf
        self.names = plan.request.arrays
        self.blocks = 0
        self.seconds = 0.0
        self.sizes = dict.fromkeys(self.names, 0)
        self.tallies: Tallies = {}
        with suppress(OSError, ValueError, KeyError):  # with no usable checkpoint, it starts afresh
            self._restore_checkpoint()
        for name in self.names:
            self.file(name).touch()
            os.truncate(self.file(name), self.sizes[name])

    def _restore_checkpoint(self) -> None:
        """Takes up the last checkpoint, unless it lacks a key or counts bytes that are gone."""
        saved: _Checkpoint = json.loads((self._folder / CHECKPOINT_FILE).read_text())
        if not saved.keys() >= _Checkpoint.__required_keys__:
            return
        if any(self.file(name).stat().st_size < saved["sizes"][name] for name in self.names):
            return
        self.blocks = saved["blocks"]
        self.seconds = saved["seconds"]
        self.sizes = saved["sizes"]
        self.tallies = saved["tallies"]

    def file(self, name: str) -> Path:
        """Returns the raw file of an array."""
        return self._folder / f"{name}{RAW_SUFFIX}"

    def append(self, block: Block, seconds: float) -> None:
        """Writes the next block, which took so many seconds, and a checkpoint if one is due."""
        for name in self.names:
            with self.file(name).open("ab") as stream:
                if stream.tell() != self.sizes[name]:  # possible where a file system has no locks
                    raise RunError(f"something else has written to {stream.name}.\nStop it.")
                array = np.ascontiguousarray(block.arrays[name], self.dtype(name))
                self.sizes[name] += stream.write(array.ravel().data)
        self.blocks += 1
        self.seconds += seconds
        add_tallies(self.tallies, block.tallies)
        if time.monotonic() >= self._next_checkpoint_time:
            self._write_checkpoint()

    def _write_checkpoint(self) -> None:
        """Syncs the arrays before it counts them, so that a power cut leaves the count true."""
        started = time.monotonic()
        for name in self.names:
            sync(self.file(name))
        checkpoint = _Checkpoint(
            blocks=self.blocks, seconds=self.seconds, sizes=self.sizes, tallies=self.tallies
        )
        write_json(self._folder / CHECKPOINT_FILE, checkpoint)

        interval = _WORK_PER_CHECKPOINT * (time.monotonic() - started)
        interval = min(interval, _LONGEST_CHECKPOINT_INTERVAL_SECONDS)
        interval = max(interval, _SHORTEST_CHECKPOINT_INTERVAL_SECONDS)
        self._next_checkpoint_time = time.monotonic() + interval

    def dtype(self, name: str) -> np.dtype[Any]:
        """Returns the type of an array's numbers."""
        return np.dtype(ARRAYS[name].dtype)

    def shape(self, name: str) -> tuple[int, ...]:
        """Returns the shape of what is written of an array."""
        row_shape = self._request.row_shape(name)
        row_bytes = self.dtype(name).itemsize * math.prod(row_shape)
        return (self.sizes[name] // row_bytes, *row_shape)

    def read(self, name: str, numbers: int = _NUMBERS_PER_READ) -> Iterator[NDArray[Any]]:
        """Yields the flattened array, so many numbers at a time."""
        with self.file(name).open("rb") as stream:
            while True:
                piece = np.fromfile(stream, self.dtype(name), numbers)
                if len(piece) == 0:
                    return
                yield piece

    def rows(self, name: str) -> Iterator[NDArray[Any]]:
        """Yields the array in its own shape, some whole rows at a time."""
        row_shape = self._request.row_shape(name)
        row_numbers = math.prod(row_shape)
        rows_per_read = max(_NUMBERS_PER_READ // row_numbers, 1)
        for piece in self.read(name, rows_per_read * row_numbers):
            yield piece.reshape(-1, *row_shape)
