"""Runs tasks concurrently, and yields their results in the order of the tasks."""

from collections import deque
from collections.abc import Callable, Generator
from itertools import islice
from typing import TypeVar

from hawkesctl.methods.base import Block

Blocks = Generator[Block, None, None]
Task = TypeVar("Task")
Result = TypeVar("Result")


def results_in_order(
    numbers: range,
    *,
    submit: Callable[[int], Task],
    wait: Callable[[Task], Result],
    abandon: Callable[[Task], object],
    most_pending: Callable[[], int],
) -> Generator[Result, None, None]:
    """Yields a result for each number, with few tasks under way, so that memory stays bounded.

    Args:
        numbers: The numbers of the tasks.
        submit: Starts the task of a number, and returns its future.
        wait: Waits for a task, and returns its result.
        abandon: Gives up a task that is still under way when the generator fails or is closed.
        most_pending: Returns how many tasks may be under way, which can change as workers come.
    """
    unsubmitted = iter(numbers)
    pending: deque[Task] = deque()
    try:
        while True:
            free_places = max(most_pending() - len(pending), 0)
            for number in islice(unsubmitted, free_places):
                pending.append(submit(number))
            if not pending:
                return
            yield wait(pending.popleft())
    finally:
        for task in pending:
            abandon(task)


def tasks_to_keep_busy(threads: int) -> int:
    """Returns how many tasks to have under way, so that a thread that ends one finds the next."""
    return 2 * threads + 2
