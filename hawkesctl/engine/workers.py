"""Runs a plan's blocks, on threads or on a cluster, and hands them back in order."""

from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext
from numbers import Integral
from typing import Protocol

from hawkesctl.engine.in_order import Blocks, in_order
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.sizes import block_bytes
from hawkesctl.errors import InputError
from hawkesctl.machine import cores, free_memory


class Workers(Protocol):
    threads: int

    def blocks(self, plan: Plan, first: int = 0) -> Blocks:
        """The plan's blocks from `first` on. Closing the generator abandons the rest."""


def workers(threads: int | None, scheduler: str | None = None) -> AbstractContextManager[Workers]:
    if threads is not None and (
        isinstance(threads, bool) or not isinstance(threads, Integral) or not 1 <= threads <= 1024
    ):
        raise InputError(f"threads: must be a whole number from 1 to 1,024, not {threads!r}.")
    if scheduler is None:
        return nullcontext(Threads(threads or cores()))
    from hawkesctl.engine.cluster import cluster

    return cluster(scheduler, threads or cores())


class Threads:
    def __init__(self, threads: int) -> None:
        self.threads = threads

    def blocks(self, plan: Plan, first: int = 0) -> Blocks:
        # One thread is truly one: the caller's own work must not overlap either. And starting
        # a thread would be a third of a small call.
        if self.threads == 1 or plan.block_count - first <= 1:
            yield from map(plan.draw, range(first, plan.block_count))
            return
        ahead = int(min(2 * self.threads + 2, max(free_memory() / 2 / block_bytes(plan), 1)))
        pool = ThreadPoolExecutor(self.threads, "hawkesctl")
        try:
            yield from in_order(
                lambda number: pool.submit(plan.draw, number),
                Future.result,
                Future.cancel,
                range(first, plan.block_count),
                lambda: ahead,
            )
        finally:
            pool.shutdown(wait=False)
