"""Draws a plan's blocks, on threads or on a cluster, and hands them back in order."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from numbers import Integral
from typing import Protocol

from hawkesctl.engine.in_order import Blocks, results_in_order, tasks_to_keep_busy
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.sizes import block_bytes
from hawkesctl.errors import InputError
from hawkesctl.machine import cores, free_memory

# More threads than this are taken for a mistake.
_MOST_THREADS = 1024
# The blocks under way may take this share of the free memory, which leaves the rest for the caller.
_SHARE_OF_FREE_MEMORY = 0.5


class Workers(Protocol):
    """Whatever draws blocks: this process's threads, or a cluster.

    Attributes:
        threads: The number of threads that draw.
    """

    threads: int

    def blocks(self, plan: Plan, first: int = 0) -> Blocks:
        """Yields the plan's blocks in order, from `first` on. Closing it abandons the rest."""


def open_workers(
    threads: int | None, scheduler: str | None = None
) -> AbstractContextManager[Workers]:
    """Returns a context manager that opens the workers.

    Args:
        threads: The number of threads, or of a local cluster's processes. None means all cores.
        scheduler: A Dask scheduler's address, "local" to start one, or None to use threads.
    """
    if threads is None:
        threads = cores()
    else:
        _require_thread_count(threads)
    if scheduler is None:
        return nullcontext(Threads(threads))
    from hawkesctl.engine.cluster import open_cluster

    return open_cluster(scheduler, threads)


def _require_thread_count(threads: int) -> None:
    is_whole_number = isinstance(threads, Integral) and not isinstance(threads, bool)
    if not (is_whole_number and 1 <= threads <= _MOST_THREADS):
        raise InputError(
            f"threads: must be a whole number from 1 to {_MOST_THREADS:,}, not {threads!r}."
        )


class Threads:
    """Workers that are threads of this process. The compiled loops release the GIL."""

    def __init__(self, threads: int) -> None:
        self.threads = threads

    def blocks(self, plan: Plan, first: int = 0) -> Blocks:
        """Yields the plan's blocks in order, from `first` on."""
        numbers = range(first, plan.block_count)
        # With one thread, a pool would let the caller's own work overlap on a second core. With
        # one block, starting a thread would be a third of a small call.
        if self.threads == 1 or len(numbers) <= 1:
            yield from map(plan.draw, numbers)
            return

        blocks_that_fit = _SHARE_OF_FREE_MEMORY * free_memory() / block_bytes(plan)  # may be inf
        most_pending = int(min(tasks_to_keep_busy(self.threads), max(blocks_that_fit, 1)))
        pool = ThreadPoolExecutor(self.threads, thread_name_prefix="hawkesctl")
        try:
            yield from results_in_order(
                numbers,
                submit=lambda number: pool.submit(plan.draw, number),
                wait=Future.result,
                abandon=Future.cancel,
                most_pending=lambda: most_pending,
            )
        finally:
            pool.shutdown(wait=False)
