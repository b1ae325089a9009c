"""Draws blocks on a Dask cluster. Workers are sent the config, and send back arrays.

Dask is optional, so it is imported only when a cluster is opened. engine/cluster_worker.py has the
code that runs on the workers.
"""

import logging
import math
import platform
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from threading import Thread
from typing import TYPE_CHECKING, TypeVar

from hawkesctl.engine.cluster_worker import (
    PickledRun,
    draw_blocks,
    pickle_model_and_settings,
    require_hawkesctl,
    require_python,
    version_probe,
)
from hawkesctl.engine.host_state import loggers_restored, starting_processes
from hawkesctl.engine.in_order import Blocks, results_in_order, tasks_to_keep_busy
from hawkesctl.engine.plan import Plan
from hawkesctl.engine.sizes import array_bytes
from hawkesctl.errors import InputError, RunError
from hawkesctl.methods.base import Block
from hawkesctl.version import __version__

if TYPE_CHECKING:
    import distributed

# How long to wait for a connection. Dask's handshake gets as long again.
CONNECT_SECONDS = 8
# How long to wait for an answer once connected: a large cluster's scheduler can be busy.
SILENT_SECONDS = 60
# How long to wait with no workers: a batch queue may be slow to start them, or to replace them.
WORKERLESS_SECONDS = 600
# Workers come and go. They are counted this often while tasks are submitted, and this often while a
# result is awaited.
_RECOUNT_SECONDS = 5.0
_POLL_SECONDS = 2
# A task draws several blocks, to spread Dask's overhead. These bound its result and its length.
_MOST_BYTES_PER_TASK = 2**24
_MOST_BLOCKS_PER_TASK = 16
# Tasks are also kept small enough for each thread to get this many, so that the load is even.
_FEWEST_TASKS_PER_THREAD = 4

Result = TypeVar("Result")


@contextmanager
def open_cluster(address: str, local_processes: int) -> Iterator["Cluster"]:
    """Connects to a scheduler, or for the address "local" starts one with so many processes."""
    with loggers_restored(), ExitStack() as cleanup, ExitStack() as stack:
        _require_dask()
        scheduler = address
        if address == "local":
            with starting_processes(cleanup):
                scheduler = stack.enter_context(_start_local_cluster(local_processes))
        client = _connect(scheduler, address)
        stack.callback(_close, client)
        yield Cluster(client)


def _require_dask() -> None:
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError(
            "a scheduler needs Dask, which is not installed.\n"
            "Install the dask extra: pip install 'dask[distributed]'"
        ) from None


def _start_local_cluster(processes: int) -> "distributed.LocalCluster":
    from distributed import LocalCluster

    # Without both addresses, Dask serves HTTP on every interface even with no dashboard.
    return LocalCluster(
        n_workers=processes,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        silence_logs=logging.CRITICAL,
    )


def _connect(scheduler: "str | distributed.LocalCluster", address: str) -> "distributed.Client":
    """Returns a client of the scheduler, which the user named by `address`."""
    from distributed import Client

    connect = partial(Client, scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    try:
        return _call_within(2 * CONNECT_SECONDS, connect)
    except Exception as error:  # whose class depends on the protocol, and on what answered
        raise _connection_error(address, error) from None


def _connection_error(address: str, error: Exception) -> InputError | RunError:
    """Returns the error to show when Dask fails to connect."""
    cause = str(error)
    if not cause:
        cause = type(error).__name__
    if address.startswith(("tls:", "wss:")):
        if isinstance(error, TypeError):
            cause = "no certificates are set"
        cure = (
            "Check that it is running, and that Dask's config names the files "
            "distributed.comm.tls.ca-file, .client.cert and .client.key."
        )
    else:
        cure = (
            "Check that it is running, and that the address has the form tcp://HOST:8786, "
            "or use --scheduler local."
        )
    message = f"cannot reach a Dask scheduler at {address} ({cause}).\n{cure}"
    if isinstance(error, ValueError | TypeError):
        return InputError(message)
    return RunError(message)


def _close(client: "distributed.Client") -> None:
    with suppress(OSError):  # which includes the timeout of a silent scheduler
        client.close(timeout=CONNECT_SECONDS)


def _call_within(seconds: float, call: Callable[[], Result]) -> Result:
    """Returns the result of a call, or raises TimeoutError and leaves it running on its thread.

    Dask's own timeouts leave out its handshake, and the wait for most answers.
    """
    answer: Future[Result] = Future()

    def call_and_answer() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    thread = Thread(target=call_and_answer, daemon=True)
    thread.start()
    thread.join(seconds)
    if not answer.done():
        raise TimeoutError(f"no answer came in {seconds:g} seconds")
    return answer.result()


class Cluster:
    """The workers of a Dask cluster. Get one from `open_cluster`.

    Attributes:
        threads: The number of threads on all workers, when they were last counted.
    """

    threads: int

    def __init__(self, client: "distributed.Client") -> None:
        self._client = client
        self._last_count_time = -math.inf
        with self._explaining_failures():
            self._check_versions()
            self._count_threads()

    def blocks(self, plan: Plan, first: int = 0) -> Blocks:
        """Yields the plan's blocks in order, from `first` on."""
        blocks_per_task = self._blocks_per_task(plan)
        first_blocks = range(first, plan.block_count, blocks_per_task)
        run_id = uuid.uuid4().hex

        def submit(run: "distributed.Future", first_block: int) -> "distributed.Future":
            if time.monotonic() - self._last_count_time >= _RECOUNT_SECONDS:
                self._count_threads()
            numbers = range(first_block, min(first_block + blocks_per_task, plan.block_count))
            key = f"draw-{run_id}-{first_block}"
            return self._client.submit(draw_blocks, run, numbers, key=key, priority=-first_block)

        with self._explaining_failures():
            # A task rather than scattered data, so that the scheduler can replace it if it is lost.
            pickled = pickle_model_and_settings(plan)
            python_version = platform.python_version()
            run = self._client.submit(PickledRun, __version__, python_version, pickled, pure=False)
            for blocks in results_in_order(
                first_blocks,
                submit=partial(submit, run),
                wait=self._wait_for_blocks,
                abandon=lambda task: task.release(),  # unlike `cancel`, it waits for no answer
                most_pending=lambda: tasks_to_keep_busy(self.threads),
            ):
                yield from blocks

    def _blocks_per_task(self, plan: Plan) -> int:
        blocks_that_fit = int(_MOST_BYTES_PER_TASK / array_bytes(plan, plan.block_paths))
        even_share = plan.block_count // (_FEWEST_TASKS_PER_THREAD * max(self.threads, 1))
        return max(min(blocks_that_fit, even_share, _MOST_BLOCKS_PER_TASK), 1)

    def _wait_for_blocks(self, task: "distributed.Future") -> list[Block]:
        """Returns a task's blocks, waiting for as long as the cluster has workers."""
        last_time_with_workers = time.monotonic()
        while True:
            # A timeout also abandons the download, so a finished task gets longer.
            timeout = SILENT_SECONDS if task.done() else _POLL_SECONDS
            try:
                return list(task.result(timeout=timeout))
            except TimeoutError:
                self._count_threads()
            if self.threads:
                last_time_with_workers = time.monotonic()
            elif time.monotonic() - last_time_with_workers > WORKERLESS_SECONDS:
                raise RunError(
                    f"the scheduler has had no workers for {WORKERLESS_SECONDS} seconds.\n"
                    "Start some."
                )

    def _check_versions(self) -> None:
        """Raises a RunError unless the cluster has this Python and this hawkesctl.

        Python's version comes first, since the probe's bytecode would crash any other.
        """
        versions = _call_within(SILENT_SECONDS, self._client.get_versions)
        python_version = platform.python_version()
        require_python("the scheduler", versions["scheduler"]["host"]["python"], python_version)
        for worker, details in versions["workers"].items():
            require_python(f"the worker {worker}", details["host"]["python"], python_version)

        checked_workers = list(versions["workers"])
        if checked_workers:
            probe = partial(self._client.run, version_probe(), workers=checked_workers)
            for worker, version in _call_within(SILENT_SECONDS, probe).items():
                require_hawkesctl(f"the worker {worker}", version, __version__)

    def _count_threads(self) -> None:
        threads_by_worker = _call_within(SILENT_SECONDS, self._client.nthreads)
        self.threads = sum(threads_by_worker.values())
        self._last_count_time = time.monotonic()

    @contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        """Turns a failure of the cluster into a RunError, and lets any other error through."""
        from distributed import KilledWorker

        try:
            yield
        except Exception as error:
            if self._client.status != "running":  # Dask then raises errors of many classes
                cause = "the connection to its scheduler was lost"
            elif isinstance(error, KilledWorker | OSError | CancelledError | ImportError):
                cause = str(error).rstrip(".")
            elif "deserialization of the task graph" in str(error):  # Dask gives it no class
                cause = "its scheduler cannot read our tasks, and needs the same hawkesctl"
            else:
                raise
            raise RunError(
                f"the cluster failed: {cause}.\nCheck its scheduler and workers."
            ) from None
